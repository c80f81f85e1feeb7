import { setImmediate } from "node:timers/promises";
import { ContrailError, type InFlightTracker, type Wait, withTimeout } from "@contrail-es/runtime";
import type { Population } from "./actor-pool.js";

const closings = new WeakMap<InFlightTracker, Closing>();

/** Closes an app's actors of all types together, since one that is finishing may start one of another type. */
export class Closing {
  /** True once not even an actor may send a message. */
  over = false;
  #begun = false;
  readonly #populations: Population[] = [];
  #done: Promise<void> | undefined;

  /** The closing of the app whose calls these are. */
  static of(calls: InFlightTracker): Closing {
    const closing = closings.get(calls) ?? new Closing();
    closings.set(calls, closing);
    return closing;
  }

  include(population: Population): void {
    population.closing = this.#begun;
    this.#populations.push(population);
  }

  close(wait: Wait): Promise<void> {
    this.#done ??= withTimeout(this.#drain(), wait, tooSlow).catch((error: unknown) => {
      this.over = true;
      for (const { live } of this.#populations) for (const actor of live.values()) actor.abandon();
      throw error;
    });
    return this.#done;
  }

  async #drain(): Promise<void> {
    this.#begun = true;
    for (const population of this.#populations) population.closing = true;
    while (this.#populations.some(({ live }) => live.size > 0)) {
      await Promise.all(this.#populations.map((population) => population.passivate(() => true)));
      await setImmediate();
    }
    this.over = true;
  }
}

/** The error for actors that were still at work when the wait for them ended. */
export function tooSlow(): ContrailError {
  return new ContrailError("TIMEOUT", "Some actors did not finish their work in time.");
}
