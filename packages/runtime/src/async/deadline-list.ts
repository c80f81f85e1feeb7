/** An item of a `DeadlineList`. It can be on one list at a time. */
export abstract class DeadlineEntry {
  /** When its time is up, on the monotonic clock. */
  expiresAt = Infinity;
  /** The list's links. A `Set` would do, but a set that turns over this fast keeps the garbage collector busy. */
  previousEntry: DeadlineEntry | undefined;
  nextEntry: DeadlineEntry | undefined;
  listed = false;

  abstract expire(): void;
}

// Bounds how often a long list is searched when its deadlines fall close together.
const RESOLUTION_MS = 2;

/**
 * Entries in order of arrival, with one timer for all their deadlines, since nearly all are removed before they expire.
 */
export class DeadlineList<Item extends DeadlineEntry> {
  #first: DeadlineEntry | undefined;
  #last: DeadlineEntry | undefined;
  #timer: NodeJS.Timeout | undefined;
  #timerAt = Infinity;

  get first(): Item | undefined {
    return this.#first as Item | undefined;
  }

  add(entry: Item, expiresAt: number): void {
    entry.expiresAt = expiresAt;
    entry.listed = true;
    entry.previousEntry = this.#last;
    if (this.#last) this.#last.nextEntry = entry;
    else this.#first = entry;
    this.#last = entry;
    if (expiresAt < this.#timerAt) this.#arm(expiresAt);
  }

  /** Gives false if the entry was not on the list. */
  remove(entry: Item): boolean {
    if (!entry.listed) return false;
    const { previousEntry: before, nextEntry: after } = entry;
    if (before) before.nextEntry = after;
    else this.#first = after;
    if (after) after.previousEntry = before;
    else this.#last = before;
    entry.listed = false;
    entry.previousEntry = entry.nextEntry = undefined;
    if (!this.#first) this.#arm(Infinity);
    return true;
  }

  all(): Item[] {
    const all: Item[] = [];
    for (let entry = this.#first; entry; entry = entry.nextEntry) all.push(entry as Item);
    return all;
  }

  #arm(at: number): void {
    clearTimeout(this.#timer);
    this.#timerAt = at;
    this.#timer =
      at === Infinity ? undefined : setTimeout(this.#expire, Math.max(RESOLUTION_MS, at - performance.now()));
  }

  readonly #expire = (): void => {
    const now = performance.now();
    for (const entry of this.all()) if (entry.listed && entry.expiresAt <= now) entry.expire();
    this.#arm(this.all().reduce((earliest, { expiresAt }) => Math.min(earliest, expiresAt), Infinity));
  };
}
