import { ContrailError, type Deadline, withTimeout } from "@contrail-es/runtime";
import type { Participant } from "./attempt.js";

// A callback may be slow, or may itself wait for a command on one of its aggregates, so it keeps locks only this long.
const MAX_CALLBACK_MS = 250;

/**
 * One transaction's locks on the queues of its aggregates. They keep it from racing this process's other writers, and
 * from starving behind a hot aggregate. They are only for speed: the guards of the commit keep the transaction safe.
 */
export class AggregateLocks {
  #held: ReadonlySet<string> | undefined;
  #release: (() => void) | undefined;

  /** Joins all the queues at once, so that any two transactions have the same order in each, and cannot deadlock. */
  async acquire(participants: ReadonlyMap<string, Participant>, deadline: Deadline): Promise<void> {
    const keys = [...participants.keys()];
    if (keys.every((key) => this.#held?.has(key))) return;
    this.release();
    for (const { queue, draft } of participants.values()) queue.checkRoom(draft.address.aggregateId);
    const released = new Promise<void>((resolve) => {
      this.#release = resolve;
    });
    const locks: Promise<void>[] = [];
    for (const { queue, draft } of participants.values()) locks.push(queue.lock(draft.address.aggregateId, released));
    await withTimeout(Promise.all(locks), deadline, lockTimeoutError);
    this.#held = new Set(keys);
  }

  /** Runs the user's callback, and releases any locks that are held if it takes long. */
  releaseIfSlow<T>(callback: () => Promise<T>): Promise<T> {
    if (!this.#held) return callback();
    const timer = setTimeout(() => this.release(), MAX_CALLBACK_MS);
    return callback().finally(() => clearTimeout(timer));
  }

  release(): void {
    this.#release?.();
    this.#held = undefined;
  }
}

function lockTimeoutError(): ContrailError {
  return new ContrailError(
    "UNAVAILABLE",
    "The aggregates of a transaction could not be served in time. Nothing was stored.",
  );
}
