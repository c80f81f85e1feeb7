import { createHash } from "node:crypto";

/** Choices that are the same for the same seed. */
export class Random {
  #count = 0;

  constructor(private readonly seed: string) {}

  /** A whole number from `min` to `max`. */
  between(min: number, max: number): number {
    return (
      min +
      (createHash("sha256")
        .update(`${this.seed} ${this.#count++}`)
        .digest()
        .readUInt32BE() %
        (max - min + 1))
    );
  }

  pick<T>(items: readonly T[]): T {
    return items[this.between(0, items.length - 1)] as T;
  }
}
