import { ContrailError, type Wait, withTimeout } from "@contrail-es/runtime";
import type { Member } from "./attempt.js";

// A callback may be slow, or may itself wait for a command on one of its aggregates.
const MAX_CALLBACK_MS = 250;

/**
 * A transaction's turn in the queues of its aggregates, so that it does not race this process's other writers, or
 * starve behind a hot one. That is only for speed: safety comes from the guards.
 */
export class Turns {
  #keys = new Set<string>();
  #release: (() => void) | undefined;

  /** Queues for all at once, so that any two transactions stand in the same order everywhere and cannot deadlock. */
  async take(members: ReadonlyMap<string, Member>, wait: Wait): Promise<void> {
    if ([...members.keys()].every((key) => this.#keys.has(key))) return;
    this.release();
    for (const { executor, draft } of members.values()) executor.checkRoom(draft.address.aggregateId);
    const released = new Promise<void>((resolve) => {
      this.#release = resolve;
    });
    const turns = Array.from(
      members.values(),
      ({ executor, draft }) =>
        new Promise<void>((resolve, reject) => {
          const id = draft.address.aggregateId;
          let isWaiting = true;
          executor.hold(id, () => {
            isWaiting = false;
            resolve();
            return released;
          });
          executor.failOnDeadlock(id, () => isWaiting, reject);
        }),
    );
    await withTimeout(Promise.all(turns), wait, tooBusy);
    this.#keys = new Set(members.keys());
  }

  /** Runs users' code, and gives the turn up if that takes long. */
  async during<T>(work: () => Promise<T>): Promise<T> {
    if (this.#keys.size === 0) return work();
    const timer = setTimeout(() => this.release(), MAX_CALLBACK_MS);
    return work().finally(() => clearTimeout(timer));
  }

  release(): void {
    this.#release?.();
    this.#keys.clear();
  }
}

function tooBusy(): ContrailError {
  return new ContrailError(
    "UNAVAILABLE",
    "The aggregates of a transaction could not be served in time. Nothing was stored.",
  );
}
