import { type StepTimeout, WAIT_OPTIONS, type WaitOptions, waitFrom } from "../async/wait.js";
import { checkOptions } from "../validation/input.js";
import type { InFlightTracker } from "./in-flight-tracker.js";

/**
 * Runs a public call: checks its options, which are the wait options and `extraOptions`, and counts the call as in
 * flight.
 */
export type CallRunner = <T>(
  what: string,
  options: WaitOptions,
  extraOptions: readonly string[],
  work: (wait: StepTimeout) => Promise<T>,
) => Promise<T>;

/** The call runner of an app, with the app's default timeout. */
export function createCallRunner(calls: InFlightTracker, timeoutMs: number): CallRunner {
  return (what, options, extraOptions, work) =>
    calls.run(() => {
      checkOptions(what, options, [...extraOptions, ...WAIT_OPTIONS]);
      return work(waitFrom(options, timeoutMs));
    });
}
