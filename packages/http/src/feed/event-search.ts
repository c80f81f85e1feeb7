import type { RecordedEvent } from "@contrail-es/event";
import { Notifier, type WaitOptions } from "@contrail-es/runtime";
import type { EventStore } from "@contrail-es/store";
import { Problem } from "../messages/problem.js";

const MAX_RUNNING = 2;
const MAX_WAITING = 100;
const DEFAULT_TIMEOUT_MS = 10_000;

/** Searches by id, a few at a time and each within a time, since one that misses reads the whole log. */
export class EventSearch {
  readonly #freed = new Notifier();
  #running = 0;
  #admitted = 0;

  constructor(private readonly store: EventStore) {}

  async find(
    eventId: string,
    { signal: client, timeoutMs = DEFAULT_TIMEOUT_MS }: WaitOptions,
  ): Promise<RecordedEvent | undefined> {
    if (this.#admitted >= MAX_RUNNING + MAX_WAITING) {
      throw new Problem(
        429,
        "LIMIT_EXCEEDED",
        "Too many searches by id are waiting. Try again.",
        {},
        { "retry-after": "1" },
      );
    }
    // The store's own timeoutMs bounds each stall, not the whole search.
    const ended = new AbortController();
    const timer = setTimeout(() => {
      ended.abort(new DOMException(`The search took over ${timeoutMs} ms.`, "TimeoutError"));
    }, timeoutMs);
    const signal = client ? AbortSignal.any([client, ended.signal]) : ended.signal;
    this.#admitted++;
    try {
      while (this.#running >= MAX_RUNNING) await this.#freed.next(signal);
      this.#running++;
      return await this.store.event(eventId, { signal }).finally(() => {
        this.#running--;
        this.#freed.notify();
      });
    } finally {
      this.#admitted--;
      clearTimeout(timer);
    }
  }
}
