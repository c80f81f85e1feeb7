import { ContrailError, type Wait, withTimeout } from "@contrail-es/runtime";

const MIN_SIZE = 8;
// A quarter of the time after which a write is sent again. The window can double before a slow answer shows.
const SLOW_MS = 250;

/**
 * Bounds how many atomic batches a process has on their way to a log with one replica. That server stores them one by
 * one, and creates files for each. Once its backlog is longer than the reply timeout, every batch is sent again, which
 * lengthens the backlog until no write is confirmed at all. So the backlog is kept here, where waiting costs nothing.
 * The window grows while answers are quick, so that it does not limit a fast server that is far away.
 */
export class BatchWindow {
  readonly #waiting = new Set<() => void>();
  #size = MIN_SIZE;
  #running = 0;

  constructor(private readonly now: () => number = () => performance.now()) {}

  /** Calls `send` once there is room, in the order of the calls. If the wait ends first, `send` is never called. */
  async run<T>(send: () => Promise<T>, wait: Wait): Promise<T> {
    if (this.#running < this.#size) this.#running++;
    else await this.#turn(wait);
    const startedAt = this.now();
    try {
      const result = await send();
      if (this.#waiting.size > 0) this.#size++;
      return result;
    } finally {
      if (this.now() - startedAt > SLOW_MS) this.#size = Math.max(MIN_SIZE, Math.floor(this.#size / 2));
      this.#leave();
    }
  }

  async #turn(wait: Wait): Promise<void> {
    let admit = (): void => {};
    const admitted = new Promise<void>((resolve) => {
      admit = resolve;
    });
    this.#waiting.add(admit);
    try {
      await withTimeout(admitted, wait, backlogError);
    } catch (error) {
      // Its turn may have come just as the wait ended.
      if (!this.#waiting.delete(admit)) this.#leave();
      throw error;
    }
  }

  #leave(): void {
    this.#running--;
    for (const admit of this.#waiting) {
      if (this.#running >= this.#size) return;
      this.#running++;
      this.#waiting.delete(admit);
      admit();
    }
  }
}

function backlogError(): ContrailError {
  const message = "A transaction ran out of time while NATS was storing earlier ones.";
  return new ContrailError("UNAVAILABLE", message);
}
