/**
 * What became of a call at this node. `passed`: it was left for a later attempt. `refused`: a command that was decided
 * and stored nothing.
 */
export type Fate = "taken" | "passed" | "refused";

// A fate is needed for about a round trip, or until a lost answer is missed.
const GENERATION = 20_000;

/** The fates of the latest calls, in bounded memory: when the newer half is full, the older is dropped. */
export class Arrivals {
  #newer = new Map<string, Fate>();
  #older = new Map<string, Fate>();

  fateOf(key: string): Fate | undefined {
    return this.#newer.get(key) ?? this.#older.get(key);
  }

  note(key: string, fate: Fate): void {
    if (this.#newer.set(key, fate).size < GENERATION) return;
    this.#older = this.#newer;
    this.#newer = new Map();
  }
}
