/** Something that waits, but not for ever. */
export abstract class DeadlineEntry {
  /** When its time is up, on the monotonic clock. */
  expiresAt = Infinity;
  /** The waitlist's links. A `Set` would do, but one that turns over this fast keeps the garbage collector busy. */
  before: DeadlineEntry | undefined;
  after: DeadlineEntry | undefined;
  listed = false;

  abstract expire(): void;
}

// Bounds how often a long list is searched when its deadlines fall close together.
const RESOLUTION_MS = 2;

/** Waiters in order of arrival, with one timer for all their deadlines. Nearly all leave long before theirs. */
export class DeadlineList<Item extends DeadlineEntry> {
  #first: DeadlineEntry | undefined;
  #last: DeadlineEntry | undefined;
  #timer: NodeJS.Timeout | undefined;
  #timerAt = Infinity;

  get first(): Item | undefined {
    return this.#first as Item | undefined;
  }

  add(waiter: Item, expiresAt: number): void {
    waiter.expiresAt = expiresAt;
    waiter.listed = true;
    waiter.before = this.#last;
    if (this.#last) this.#last.after = waiter;
    else this.#first = waiter;
    this.#last = waiter;
    if (expiresAt < this.#timerAt) this.#arm(expiresAt);
  }

  /** Gives false if it was not on the list. */
  remove(waiter: Item): boolean {
    if (!waiter.listed) return false;
    const { before, after } = waiter;
    if (before) before.after = after;
    else this.#first = after;
    if (after) after.before = before;
    else this.#last = before;
    waiter.listed = false;
    waiter.before = waiter.after = undefined;
    if (!this.#first) this.#arm(Infinity);
    return true;
  }

  all(): Item[] {
    const all: Item[] = [];
    for (let waiter = this.#first; waiter; waiter = waiter.after) all.push(waiter as Item);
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
    for (const waiter of this.all()) if (waiter.listed && waiter.expiresAt <= now) waiter.expire();
    this.#arm(this.all().reduce((earliest, { expiresAt }) => Math.min(earliest, expiresAt), Infinity));
  };
}
