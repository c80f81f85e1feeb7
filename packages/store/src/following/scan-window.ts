import type { LogEntry } from "@contrail-es/event";

// What an entry takes in memory besides its body, roughly.
const ENTRY_BYTES = 256;
// The most that batches are joined up to for one reader.
const TAKE_BYTES = 2 * 1024 * 1024;

interface Batch {
  readonly entries: readonly LogEntry[];
  /** The sequence of its last entry. */
  readonly last: number;
  readonly bytes: number;
  /** How many readers had begun when the batch before it came. Later readers began after it may have been fetched. */
  readonly readersBefore: number;
}

/** The latest batches of one scan: every entry of the log past `after`, through `last`. */
export class ScanWindow {
  after: number;
  last: number;
  bytes = 0;
  readonly #batches: Batch[] = [];
  #readersBefore: number;

  constructor(after: number, readersBegun: number) {
    this.after = this.last = after;
    this.#readersBefore = readersBegun;
  }

  add(entries: readonly LogEntry[], readersBegun: number): void {
    let bytes = 0;
    for (const { body } of entries) bytes += ENTRY_BYTES + body.length;
    this.last = (entries.at(-1) as LogEntry).sequence;
    this.bytes += bytes;
    this.#batches.push({ entries, last: this.last, bytes, readersBefore: this.#readersBefore });
    this.#readersBefore = readersBegun;
  }

  /** Whether the scan can go on from this sequence with only entries that were fetched after this reader began. */
  isFreshFor(after: number, readerNumber: number): boolean {
    if (after < this.after || after > this.last) return false;
    return readerNumber <= (this.#batches[this.#indexAfter(after)]?.readersBefore ?? this.#readersBefore);
  }

  /** The next entries after a sequence, which must be in the window and before `last`. Small batches are joined. */
  take(after: number, most: number): readonly LogEntry[] {
    let index = this.#indexAfter(after);
    let { entries, bytes } = this.#batches[index] as Batch;
    if ((entries[0] as LogEntry).sequence <= after) entries = entries.filter(({ sequence }) => sequence > after);
    let joined: LogEntry[] | undefined;
    for (let next = this.#batches[++index]; next; next = this.#batches[++index]) {
      bytes += next.bytes;
      if (bytes > TAKE_BYTES || (joined ?? entries).length + next.entries.length > most) break;
      joined ??= [...entries];
      for (const entry of next.entries) joined.push(entry);
    }
    return joined ?? entries;
  }

  /** The bytes that `dropOldest` can free. The newest batch stays, or its readers might never get it. */
  get spareBytes(): number {
    return this.bytes - (this.#batches.at(-1)?.bytes ?? 0);
  }

  dropOldest(): void {
    const { last, bytes } = this.#batches.shift() as Batch;
    this.after = last;
    this.bytes -= bytes;
  }

  /** Drops the batches that hold nothing past this sequence. */
  dropThrough(sequence: number): void {
    while ((this.#batches[0]?.last ?? Infinity) <= sequence) this.dropOldest();
  }

  /** The index of the first batch that holds an entry past this sequence. */
  #indexAfter(sequence: number): number {
    let low = 0;
    for (let high = this.#batches.length; low < high; ) {
      const middle = (low + high) >> 1;
      if ((this.#batches[middle] as Batch).last > sequence) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}
