import { setImmediate } from "node:timers/promises";
import { ContrailError, type InFlightTracker, type Wait, withTimeout } from "@contrail-es/runtime";
import type { ActorPool } from "./actor-pool.js";

const shutdowns = new WeakMap<InFlightTracker, ActorShutdown>();

/** Closes an app's actors of all types together, since an actor that is finishing may start an actor of another type. */
export class ActorShutdown {
  /** True once not even an actor may send a message. */
  over = false;
  #begun = false;
  readonly #pools: ActorPool[] = [];
  #done: Promise<void> | undefined;

  /** The shutdown of the app whose calls these are. */
  static of(calls: InFlightTracker): ActorShutdown {
    const shutdown = shutdowns.get(calls) ?? new ActorShutdown();
    shutdowns.set(calls, shutdown);
    return shutdown;
  }

  include(pool: ActorPool): void {
    pool.closing = this.#begun;
    this.#pools.push(pool);
  }

  close(wait: Wait): Promise<void> {
    this.#done ??= withTimeout(this.#drain(), wait, stopTimeoutError).catch((error: unknown) => {
      this.over = true;
      for (const { live } of this.#pools) for (const actor of live.values()) actor.abandon();
      throw error;
    });
    return this.#done;
  }

  async #drain(): Promise<void> {
    this.#begun = true;
    for (const pool of this.#pools) pool.closing = true;
    while (this.#pools.some(({ live }) => live.size > 0)) {
      await Promise.all(this.#pools.map((pool) => pool.passivate(() => true)));
      await setImmediate();
    }
    this.over = true;
  }
}

/** The error for actors that were still at work when the wait for them ended. */
export function stopTimeoutError(): ContrailError {
  return new ContrailError("TIMEOUT", "Some actors did not finish their work in time.");
}
