import { abortError, withTimeout } from "./wait.js";

/** Lets any number of waiters sleep until something changes. One that gives up leaves nothing behind. */
export class Notifier {
  readonly #waiters = new Set<() => void>();

  notify(): void {
    if (this.#waiters.size === 0) return;
    for (const wake of this.#waiters) wake();
    this.#waiters.clear();
  }

  /** Resolves at the next ring, or after `ms`, whichever is first. Rejects if `signal` aborts. */
  async next(signal?: AbortSignal, ms: number = Infinity): Promise<void> {
    let wake!: () => void;
    const rung = new Promise<void>((resolve) => {
      wake = resolve;
    });
    this.#waiters.add(wake);
    const timer = Number.isFinite(ms) ? setTimeout(wake, ms) : undefined;
    try {
      await (signal ? withTimeout(rung, { timeoutMs: Infinity, signal }, () => abortError(signal)) : rung);
    } finally {
      clearTimeout(timer);
      this.#waiters.delete(wake);
    }
  }
}
