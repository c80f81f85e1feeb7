import type { Position } from "@contrail-es/event/portable";

/** The positions that reads must not fall behind. */
export class KnownPositions {
  // In falling order. A lower position that came later is kept, since after a restore it is the one that still exists.
  #positions: Position[] = [];

  get highest(): Position | undefined {
    return this.#positions[0];
  }

  add(position: Position): void {
    this.#positions = [...this.#positions.filter((known) => known > position), position];
  }

  /** Forgets a position that the log does not have, and all later ones. */
  forgetFrom(position: Position): void {
    this.#positions = this.#positions.filter((known) => known < position);
  }
}
