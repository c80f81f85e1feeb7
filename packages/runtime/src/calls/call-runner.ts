import { WAIT_OPTIONS, type Wait, type WaitOptions, waitFrom } from "../async/wait.js";
import { checkOptions } from "../validation/input.js";
import type { InFlightTracker } from "./in-flight-tracker.js";

/** Runs a public call: checks its options, which may have `own` ones besides, and counts it as work in flight. */
export type CallRunner = <T>(
  what: string,
  options: WaitOptions,
  own: readonly string[],
  work: (wait: Wait) => Promise<T>,
) => Promise<T>;

/** A caller for an app. */
export function createCallRunner(calls: InFlightTracker, timeoutMs: number): CallRunner {
  return (what, options, own, work) =>
    calls.run(() => {
      checkOptions(what, options, [...own, ...WAIT_OPTIONS]);
      return work(waitFrom(options, timeoutMs));
    });
}
