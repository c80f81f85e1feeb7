import { abortError, withTimeout } from "./wait.js";

/** Lets any number of waiters sleep until something changes. A waiter that gives up is removed at once. */
export class Notifier {
  readonly #waiters = new Set<() => void>();

  notify(): void {
    if (this.#waiters.size === 0) return;
    for (const wake of this.#waiters) wake();
    this.#waiters.clear();
  }

  /** Resolves at the next `notify`, or after `ms`, whichever is first. Rejects if `signal` aborts. */
  async next(signal?: AbortSignal, ms: number = Infinity): Promise<void> {
    let wake!: () => void;
    const notified = new Promise<void>((resolve) => {
      wake = resolve;
    });
    this.#waiters.add(wake);
    const timer = Number.isFinite(ms) ? setTimeout(wake, ms) : undefined;
    try {
      await (signal ? withTimeout(notified, { timeoutMs: Infinity, signal }, () => abortError(signal)) : notified);
    } finally {
      clearTimeout(timer);
      this.#waiters.delete(wake);
    }
  }
}
