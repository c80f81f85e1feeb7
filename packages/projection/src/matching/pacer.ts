import { setImmediate } from "node:timers/promises";
import type { Wait } from "@contrail-es/runtime";

// Renewing the lease takes several turns of the event loop, so no one turn may take long.
const TURN_MS = 10;

/** Breaks a long pass over documents into turns of the event loop, and ends it once its partition is lost. */
export class Pacer {
  #since = performance.now();

  constructor(private readonly wait: Wait) {}

  get isDue(): boolean {
    return performance.now() - this.#since >= TURN_MS;
  }

  async pause(): Promise<void> {
    await setImmediate();
    this.wait.signal?.throwIfAborted();
    this.#since = performance.now();
  }
}
