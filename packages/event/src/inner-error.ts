import { ContrailError, type ErrorCode, fromUserCode, isContrailError } from "@contrail-es/runtime";
import { currentCause, type Effects } from "./cause.js";

const NOT_RUN: ReadonlySet<ErrorCode> = new Set<ErrorCode>([
  "UNAVAILABLE",
  "TIMEOUT",
  "ABORTED",
  "CLOSED",
  "LIMIT_EXCEEDED",
  "INVALID_INPUT",
]);

/** The `reason` of the error for an actor that would wait for itself. It is about the whole chain, so every asker gets it. */
export const DEADLOCK = "deadlock";

/** Whether an error has one of the codes by which a message's sender learns that no handler ran. */
export function impliesNothingRan(error: unknown): error is ContrailError {
  return isContrailError(error) && NOT_RUN.has(error.code) && error.reason !== DEADLOCK;
}

/** Tells the handler that the running code is in, if any, whether this write stores something. */
export function noteWrite<T>(write: Promise<T>, hasStored: (result: T) => boolean): Promise<T> {
  const effects = currentCause()?.effects;
  if (!effects) return write;
  write.then(
    (result) => (effects.mayHaveStored ||= hasStored(result)),
    (error: unknown) => (effects.mayHaveStored ||= isContrailError(error, "OUTCOME_UNKNOWN")),
  );
  return write;
}

/** A rejection is the handler's own answer, so it is not among these. */
function saysNotStored(error: unknown): error is ContrailError {
  return isContrailError(error) && !["REJECTED", "OUTCOME_UNKNOWN"].includes(error.code) && error.reason !== DEADLOCK;
}

/**
 * What a message's sender is given for a failure that came after users' code had begun. A code that would pass for
 * "it did not run" becomes `OUTCOME_UNKNOWN`, with the failure as its cause. So does one that says "nothing was stored",
 * if that code has stored something. `what` names that code, to start a sentence.
 */
export function failureAfterStart(error: unknown, what: string, effects?: Effects): unknown {
  if (!saysNotStored(error) || !(effects?.mayHaveStored || NOT_RUN.has(error.code))) return fromUserCode(error);
  const message = `${what} may have done some or all of its work. The call then failed with ${error.code}: ${error.message}`;
  return fromUserCode(new ContrailError("OUTCOME_UNKNOWN", message, { cause: error }));
}
