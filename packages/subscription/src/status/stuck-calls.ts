import { ContrailError, isPromise, type Watchdog } from "@contrail-es/runtime";
import type { WatchCall } from "../delivery/event-sink.js";
import type { Registration } from "../registry/records.js";
import type { Reporter } from "./reporter.js";

/** Shows one partition's calls into users' code that do not return: in the log, the metric and its status. */
export class StuckCalls {
  readonly #shown = new Set<() => void>();
  #ended = false;

  constructor(
    private readonly watchdog: Watchdog,
    private readonly reporters: readonly Reporter[],
    private readonly kind: Registration["kind"],
    private readonly name: string,
  ) {}

  readonly watch: WatchCall = (result, what, position) => {
    if (!isPromise(result)) return result;
    const { kind, name } = this;
    // Query builders start their work at each call of `then`, so all who wait share one promise.
    const promise = Promise.resolve(result);
    const describe = (): string => `${what} of ${kind} ${name}${position ? `, at position ${position},` : ""}`;
    const onStuck = (message: string): void => {
      if (this.#ended) return;
      const clears = this.reporters.map((reporter) => reporter.stuck(new ContrailError("TIMEOUT", message), position));
      const clear = (): void => {
        for (const one of clears) one();
      };
      const onReturn = (): void => {
        this.#shown.delete(clear);
        clear();
      };
      this.#shown.add(clear);
      promise.then(onReturn, onReturn);
    };
    this.watchdog.watch(promise, { kind, name, describe, onStuck });
    return promise as unknown as typeof result;
  };

  /** The partition no longer waits for any of these calls, so they leave its status. */
  end(): void {
    this.#ended = true;
    for (const clear of this.#shown) clear();
  }
}
