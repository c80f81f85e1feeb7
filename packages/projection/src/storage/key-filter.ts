import { hashOf } from "@contrail-es/runtime";

const FILTER_BYTES = 2 * 1024 * 1024;

/** A Bloom filter of one partition's keys, with one hash. With a million keys in the view, it errs for 6% of others. */
export class KeyFilter {
  readonly #bits: Uint8Array;

  /** All the partitions of a view share one budget of memory. */
  constructor(private readonly partitions: number) {
    this.#bits = new Uint8Array(Math.ceil(FILTER_BYTES / partitions));
  }

  add(key: string): void {
    const bit = this.#bitOf(key);
    this.#bits[bit >>> 3] = (this.#bits[bit >>> 3] as number) | (1 << (bit & 7));
  }

  /** `false` only for a key that was never added. */
  mayHave(key: string): boolean {
    const bit = this.#bitOf(key);
    return ((this.#bits[bit >>> 3] as number) & (1 << (bit & 7))) !== 0;
  }

  #bitOf(key: string): number {
    // The remainder of this division chose the partition, so it is the same for all its keys.
    return Math.floor(hashOf(key) / this.partitions) % (this.#bits.length * 8);
  }
}
