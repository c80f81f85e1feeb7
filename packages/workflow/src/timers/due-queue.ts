interface Entry {
  readonly key: string;
  readonly at: number;
}

/** Keys by the time at which they are due: a binary heap, from which replaced entries are dropped as they surface. */
export class DueQueue {
  readonly #current = new Map<string, Entry>();
  #heap: Entry[] = [];

  /** The earliest time. */
  get next(): number | undefined {
    while (this.#heap[0] && this.#current.get(this.#heap[0].key) !== this.#heap[0]) this.#pop();
    return this.#heap[0]?.at;
  }

  /** Sets when a key is due, or with `undefined` that it is not. */
  set(key: string, at: number | undefined): void {
    if (at === undefined) this.#current.delete(key);
    else if (this.#current.get(key)?.at !== at) this.#push({ key, at });
    // A sorted array is a heap.
    if (this.#heap.length > 2 * this.#current.size + 1_024)
      this.#heap = [...this.#current.values()].sort((a, b) => a.at - b.at);
  }

  /** Removes and gives up to `limit` keys that are due at `now`, earliest first. */
  take(now: number, limit: number): string[] {
    const keys: string[] = [];
    while (keys.length < limit && (this.next ?? Infinity) <= now) {
      const { key } = this.#pop();
      this.#current.delete(key);
      keys.push(key);
    }
    return keys;
  }

  #push(entry: Entry): void {
    const heap = this.#heap;
    this.#current.set(entry.key, entry);
    let at = heap.length;
    for (let parent = (at - 1) >> 1; at > 0 && (heap[parent] as Entry).at > entry.at; parent = (at - 1) >> 1) {
      heap[at] = heap[parent] as Entry;
      at = parent;
    }
    heap[at] = entry;
  }

  #pop(): Entry {
    const heap = this.#heap;
    const [first, last] = [heap[0] as Entry, heap.pop() as Entry];
    if (heap.length === 0) return first;
    let at = 0;
    for (let child = 1; child < heap.length; child = 2 * at + 1) {
      if ((heap[child + 1]?.at ?? Infinity) < (heap[child] as Entry).at) child++;
      if ((heap[child] as Entry).at >= last.at) break;
      heap[at] = heap[child] as Entry;
      at = child;
    }
    heap[at] = last;
    return first;
  }
}
