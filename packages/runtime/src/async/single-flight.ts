/**
 * Lets callers who come while some work is under way share its result. The next caller after it has ended starts it
 * again. Work under different keys is separate. For a result that is kept, see `Lazy`.
 */
export class SingleFlight<T, Key = void> {
  readonly #running = new Map<Key, Promise<T>>();

  /** Starts `work`, unless it is under way, and gives its result. */
  run(work: () => Promise<T>, key: Key): Promise<T> {
    let running = this.#running.get(key);
    if (!running) {
      running = work().finally(() => this.#running.delete(key));
      this.#running.set(key, running);
    }
    return running;
  }

  /** The work that is under way, if any. */
  current(key: Key): Promise<T> | undefined {
    return this.#running.get(key);
  }

  /** Resolves when all the work that is under way now has ended, however it ends. */
  async settled(): Promise<void> {
    await Promise.allSettled(this.#running.values());
  }
}
