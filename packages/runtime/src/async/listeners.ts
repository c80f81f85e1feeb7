/** Functions to call each time that something happens. To wait for the next time, see `Notifier`. */
export class Listeners<Arguments extends unknown[] = []> {
  readonly #listeners = new Set<(...values: Arguments) => void>();

  /** Gives the function that removes the listener again. */
  add(listener: (...values: Arguments) => void): () => void {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  /** Calls those that listen now, in the order in which they were added. */
  emit(...values: Arguments): void {
    if (this.#listeners.size > 0) for (const listener of [...this.#listeners]) listener(...values);
  }
}
