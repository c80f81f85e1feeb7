import { ContrailError, type ErrorCode, fromUserCode, isContrailError } from "./contrail-error.js";

/** What a running handler is known to have done so far. */
export interface HandlerEffects {
  mayHaveStored: boolean;
  /** A command that it sent was rejected. */
  metRejection?: boolean;
}

const NOTHING_RAN_CODES: ReadonlySet<ErrorCode> = new Set<ErrorCode>([
  "UNAVAILABLE",
  "TIMEOUT",
  "ABORTED",
  "CLOSED",
  "LIMIT_EXCEEDED",
  "INVALID_INPUT",
]);

/**
 * The `reason` of the error for a handler that would wait for itself. A deadlock concerns the whole chain of callers,
 * so each of them gets the error unchanged.
 */
export const DEADLOCK = "deadlock";

/** Whether an error has one of the codes by which a message's sender learns that no handler ran. */
export function impliesNothingRan(error: unknown): error is ContrailError {
  return isContrailError(error) && NOTHING_RAN_CODES.has(error.code) && error.reason !== DEADLOCK;
}

/**
 * Whether a sender would conclude that nothing was stored. A rejection does not count, since it is the handler's own
 * answer.
 */
function impliesNothingStored(error: unknown): error is ContrailError {
  return isContrailError(error) && !["REJECTED", "OUTCOME_UNKNOWN"].includes(error.code) && error.reason !== DEADLOCK;
}

/**
 * The error to give a message's sender when the handler had already started. A code that implies "the handler did not
 * run" becomes `OUTCOME_UNKNOWN`, with the failure as its cause. So does a code that implies "nothing was stored", if
 * the handler has stored something. `what` names the handler, as the start of a sentence.
 */
export function failureAfterStart(error: unknown, what: string, effects?: HandlerEffects): unknown {
  if (!impliesNothingStored(error) || !(effects?.mayHaveStored || NOTHING_RAN_CODES.has(error.code)))
    return fromUserCode(error);
  const message = `${what} may have done some or all of its work. The call then failed with ${error.code}: ${error.message}`;
  return fromUserCode(new ContrailError("OUTCOME_UNKNOWN", message, { cause: error }));
}
