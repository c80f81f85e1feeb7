/** Which failures may pass by themselves. Code that needs a wider or narrower set starts from these, and says why. */
import { type ContrailError, isContrailError } from "./contrail-error.js";

/** Whether this code says that NATS or a storage did not answer. */
export function isOutageCode(code: string | undefined): boolean {
  return code === "UNAVAILABLE" || code === "OUTCOME_UNKNOWN";
}

/** Whether a call that failed with this code may succeed later, here or in another process, with nothing changed. */
export function isTransientCode(code: string | undefined): boolean {
  return isOutageCode(code) || code === "CLOSED";
}

/** `isOutageCode`, for whatever was thrown. */
export function isOutage(error: unknown): error is ContrailError {
  return isContrailError(error) && isOutageCode(error.code);
}

/** `isTransientCode`, for whatever was thrown. */
export function isTransient(error: unknown): error is ContrailError {
  return isContrailError(error) && isTransientCode(error.code);
}

/** Whether a call did nothing for a reason that only an operator can cure: a permission, a setting or a limit. */
export function needsOperator(error: unknown): error is ContrailError {
  return isContrailError(error) && ["UNAUTHORIZED", "MISCONFIGURED", "LIMIT_EXCEEDED"].includes(error.code);
}
