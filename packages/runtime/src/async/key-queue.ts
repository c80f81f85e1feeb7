import { withoutContext } from "../calls/without-context.js";

/**
 * Serves the items of one key in order, and different keys side by side. A key with nothing waiting takes no memory.
 * `serve` removes from `waiting` what it deals with, one item or many, and must not throw. It runs in no caller's async
 * context.
 */
export class KeyQueue<Item> {
  readonly #waiting = new Map<string, Item[]>();
  readonly #serve: (key: string, waiting: Item[]) => Promise<void>;

  constructor(serve: (key: string, waiting: Item[]) => Promise<void>) {
    this.#serve = serve;
  }

  /** How many items wait for their turn under this key. */
  depth(key: string): number {
    return this.#waiting.get(key)?.length ?? 0;
  }

  push(key: string, item: Item): void {
    const waiting = this.#waiting.get(key);
    if (waiting) waiting.push(item);
    else void withoutContext(() => this.#drain(key, [item]));
  }

  async #drain(key: string, waiting: Item[]): Promise<void> {
    this.#waiting.set(key, waiting);
    // Yield once, so that the first call of `serve` sees all the items that were pushed in this tick.
    await undefined;
    while (waiting.length > 0) await this.#serve(key, waiting);
    this.#waiting.delete(key);
  }
}
