import { setImmediate } from "node:timers/promises";
import { type Backoff, backoffMs, type Clock, sleep, withoutContext } from "@contrail-es/runtime";
import { DueQueue } from "./due-queue.js";

const WOKEN_AT_ONCE = 128;
const CATCH_UP_PAUSE_MS = 100;

/** What a scheduler works with. */
export interface SchedulerOptions {
  readonly clock: Clock;
  /** Resolves once the partition has handled all that is in the log now. */
  catchUp(signal: AbortSignal): Promise<void>;
  /** Fires what was due for an instance at `now`, and calls `set` for what is left. */
  wake(key: string, now: number): Promise<void>;
  /** Reports a failure to wake an instance, and gives the pauses to take. */
  failed(key: string, error: unknown, attempts: number): Promise<Backoff>;
}

/** Wakes one partition's instances when they are due, with one alarm for all of them. */
export class Scheduler {
  readonly #queue = new DueQueue();
  readonly #failures = new Map<string, number>();
  /** The instances that wait out the pause after a failure. */
  readonly #pausing = new Set<string>();
  #signal: AbortSignal | undefined;
  #alarm: { readonly at: number; cancel(): void } | undefined;
  #waking: Promise<void> | undefined;

  constructor(private readonly options: SchedulerOptions) {}

  set(key: string, at: number | undefined): void {
    this.#pausing.delete(key);
    this.#queue.set(key, at);
    this.#arm();
  }

  /** Whether an instance has failed, and will be woken again after a pause. */
  isPausing(key: string): boolean {
    return this.#pausing.has(key);
  }

  /** Runs until `signal` aborts, and resolves once no instance is being woken. */
  async run(signal: AbortSignal): Promise<void> {
    this.#signal = signal;
    this.#arm();
    if (!signal.aborted) await new Promise((resolve) => signal.addEventListener("abort", resolve, { once: true }));
    this.#alarm?.cancel();
    await this.#waking;
  }

  #arm(): void {
    const at = this.#queue.next;
    if (!this.#signal || this.#signal.aborted || this.#waking || at === this.#alarm?.at) return;
    this.#alarm?.cancel();
    this.#alarm = at === undefined ? undefined : { at, cancel: this.options.clock.alarm(at, this.#onAlarm) };
  }

  readonly #onAlarm = (): Promise<void> => {
    this.#alarm = undefined;
    // Not a `SingleFlight`: the next alarm must be set once per run, at the moment that the run ends.
    // A clock of the user's may call back in any async context.
    this.#waking ??= withoutContext(() => this.#wakeAll(this.#signal as AbortSignal)).finally(() => {
      this.#waking = undefined;
      this.#arm();
    });
    return this.#waking;
  };

  async #wakeAll(signal: AbortSignal): Promise<void> {
    const now = this.options.clock.now();
    try {
      // After an outage, a payment that came in time must be heard of before the timer that waited for it.
      await this.options.catchUp(signal);
    } catch {
      // The storage has failed, and the partition says so itself.
      return sleep(CATCH_UP_PAUSE_MS, signal).catch(() => {});
    }
    while (!signal.aborted) {
      const keys = this.#queue.take(now, WOKEN_AT_ONCE);
      if (keys.length === 0) return;
      await Promise.all(keys.map((key) => this.#wake(key, now, signal)));
      await setImmediate();
    }
  }

  async #wake(key: string, now: number, signal: AbortSignal): Promise<void> {
    const { wake, failed, clock } = this.options;
    this.#pausing.delete(key);
    try {
      await wake(key, now);
      this.#failures.delete(key);
    } catch (error) {
      if (signal.aborted) return;
      const attempts = (this.#failures.get(key) ?? 0) + 1;
      this.#failures.set(key, attempts);
      // `Pauses` does not fit: the backoff depends on the error, and the pause runs on the workflow's clock.
      const pause = backoffMs(await failed(key, error, attempts), attempts);
      const failedAt = Math.max(now, clock.now());
      this.#queue.set(key, failedAt + Math.ceil(pause));
      this.#pausing.add(key);
      // A pause must end even if the clock is set back during it.
      const endPause = (): void => {
        if (this.#failures.get(key) === attempts && clock.now() !== failedAt) this.set(key, 0);
      };
      setTimeout(endPause, pause).unref();
    }
  }
}
