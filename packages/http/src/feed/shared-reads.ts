import { abortError, withoutContext, withTimeout } from "@contrail-es/runtime";
import { isUnreachable } from "../messages/problem.js";

interface Read {
  readonly work: (signal: AbortSignal) => Promise<unknown>;
  readonly result: Promise<unknown>;
  readonly resolve: (value: unknown) => void;
  readonly reject: (error: unknown) => void;
  readonly abandoned: AbortController;
  callers: number;
}

/**
 * Runs reads a few at a time, and gives callers who wait for the same key one read between them. Unlike with
 * `SingleFlight`, nobody joins a read that has begun, so each result is as fresh as a read of the caller's own.
 */
export class SharedReads {
  readonly #waiting = new Map<string, Read>();
  readonly #running = new Set<string>();

  constructor(private readonly maxRunning: number) {}

  /** `work` must be the same for the same key. Its signal aborts when the last of its callers has given up. */
  async run<T>(key: string, signal: AbortSignal, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    if (signal.aborted) throw abortError(signal);
    const read = this.#waiting.get(key) ?? newRead(work);
    read.callers++;
    this.#waiting.set(key, read);
    this.#startWaiting();
    try {
      return (await withTimeout(read.result, { signal, timeoutMs: Infinity }, () => abortError(signal))) as T;
    } finally {
      if (--read.callers === 0 && signal.aborted) {
        if (this.#waiting.get(key) === read) this.#waiting.delete(key);
        read.abandoned.abort();
      }
    }
  }

  #startWaiting(): void {
    for (const [key, read] of this.#waiting) {
      if (this.#running.size >= this.maxRunning) return;
      if (this.#running.has(key)) continue;
      this.#waiting.delete(key);
      this.#running.add(key);
      void withoutContext(() => this.#start(key, read));
    }
  }

  async #start(key: string, { work, resolve, reject, abandoned }: Read): Promise<void> {
    try {
      resolve(await work(abandoned.signal));
    } catch (error) {
      reject(error);
      if (isUnreachable(error) && !abandoned.signal.aborted) this.#failWaiting(error);
    }
    this.#running.delete(key);
    this.#startWaiting();
  }

  /** In an outage each read would take its whole timeout, and the last caller would wait for them all. */
  #failWaiting(error: unknown): void {
    for (const { reject } of this.#waiting.values()) reject(error);
    this.#waiting.clear();
  }
}

function newRead(work: Read["work"]): Read {
  let resolve!: Read["resolve"];
  let reject!: Read["reject"];
  const result = new Promise((...settle) => {
    [resolve, reject] = settle;
  });
  return { work, result, resolve, reject, abandoned: new AbortController(), callers: 0 };
}
