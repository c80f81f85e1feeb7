import { Deadline, waitFrom, withTimeout } from "../async/wait.js";
import type { Logger } from "../telemetry/logger.js";
import { checkOptions } from "../validation/input.js";
import { closedError } from "./in-flight-tracker.js";

/** The options of `close`. */
export interface CloseOptions {
  /** How long to wait for work in flight before it is cut off. Defaults to the `timeoutMs` that it was opened with. */
  readonly timeoutMs?: number | undefined;
}

/** The time to give up a lease and flush the socket, which is worth spending even when the deadline of `close` has passed. */
export const DISCONNECT_MS = 500;

/** Makes `close` and its form for `await using`. The first call starts `shutDown`, and later calls wait for the same end. */
export function closeOnce(
  defaultTimeoutMs: number,
  shutDown: (deadline: Deadline) => Promise<void>,
): AsyncDisposable & { close(options?: CloseOptions): Promise<void> } {
  let closing: Promise<void> | undefined;
  async function close(options: CloseOptions = {}): Promise<void> {
    checkOptions("close", options, ["timeoutMs"]);
    closing ??= shutDown(new Deadline(waitFrom(options, defaultTimeoutMs)));
    return closing;
  }
  return { close, [Symbol.asyncDispose]: () => close() };
}

/** Runs the steps of a shutdown in order. Each step is started even if the one before failed or used up the time. */
export async function runClosingSteps(
  steps: readonly (() => Promise<unknown>)[],
  deadline: Deadline,
  logger: Logger,
): Promise<void> {
  for (const step of steps) {
    await withTimeout(step(), deadline, closedError).catch(() =>
      logger.warn("Closing cut off work that did not end in time."),
    );
  }
}
