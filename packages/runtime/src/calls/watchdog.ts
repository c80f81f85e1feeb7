import type { GaugeReading } from "../telemetry/gauge.js";
import type { Logger } from "../telemetry/logger.js";
import { withoutContext } from "./without-context.js";

/** A call into users' code, as the watchdog reports it. */
export interface WatchedCall {
  /** What sort of code it is, such as `decide` or `subscription`. It is a label of the metric. */
  readonly kind: string;
  /** The name of its definition, never an id. It is a label of the metric. */
  readonly name: string;
  /** The subject of the logged message, such as `The handler of subscription "mail"`. */
  describe(): string;
  /** Called once, with the logged message, when the call counts as stuck. */
  onStuck?(message: string): void;
}

interface RunningCall {
  readonly call: WatchedCall;
  readonly since: number;
  isStuck: boolean;
}

/** Reports users' code that has not returned within `limitMs`, to the logger and in a gauge. It interrupts nothing. */
export class Watchdog {
  readonly #logger: Logger;
  readonly #limitMs: number;
  readonly #running = new Set<RunningCall>();
  // A gauge keeps its last value for labels that it no longer reports, so those that were ever stuck report zero.
  readonly #everStuck = new Map<string, Pick<WatchedCall, "kind" | "name">>();
  #timer: NodeJS.Timeout | undefined;

  constructor(logger: Logger, limitMs: number) {
    this.#logger = logger;
    this.#limitMs = limitMs;
  }

  /** Watches a call until its promise settles. */
  watch(result: PromiseLike<unknown>, call: WatchedCall): void {
    const running: RunningCall = { call, since: performance.now(), isStuck: false };
    const end = (): void => {
      this.#running.delete(running);
      if (running.isStuck) this.#logger.info(`${call.describe()} has returned, after ${secondsSince(running.since)}.`);
    };
    this.#running.add(running);
    result.then(end, end);
    this.#timer ??= withoutContext(() => setInterval(() => this.#check(), this.#limitMs / 4).unref());
  }

  /** How many calls are stuck now, by kind and name. */
  readings(): GaugeReading[] {
    const stuck = [...this.#running].filter(({ isStuck }) => isStuck);
    return Array.from(this.#everStuck.values(), ({ kind, name }) => [
      stuck.filter(({ call }) => call.kind === kind && call.name === name).length,
      { "contrail.kind": kind, "contrail.name": name },
    ]);
  }

  close(): void {
    this.#running.clear();
    this.#check();
  }

  #check(): void {
    for (const running of this.#running) {
      // Calls are in the order in which they began, so the rest are younger.
      if (performance.now() - running.since < this.#limitMs) break;
      if (!running.isStuck) this.#report(running);
    }
    if (this.#running.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  #report(running: RunningCall): void {
    running.isStuck = true;
    const { kind, name } = running.call;
    this.#everStuck.set(`${kind} ${name}`, { kind, name });
    const advice = "It may be stuck: give whatever it waits for a timeout.";
    const message = `${running.call.describe()} has not returned after ${secondsSince(running.since)}. ${advice}`;
    this.#logger.warn(message, { kind, name });
    running.call.onStuck?.(message);
  }
}

function secondsSince(start: number): string {
  return `${((performance.now() - start) / 1_000).toFixed(1)} s`;
}
