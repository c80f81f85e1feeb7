/** What may happen next to an open call. Nothing here does any I/O. */
import type { ActivityFailure } from "../definition/activity-definition.js";
import type { OpenCall } from "./call-records.js";

/** Whether a call gets no further attempt. */
export function isSpent(call: OpenCall, maxAttempts: number): boolean {
  return call.cancelled === true || call.attempts >= maxAttempts;
}

/**
 * When a call that is not running in this process needs attention. If it has a `deadline`, a former owner started an
 * attempt. The next attempt need not wait for that one, as it has the same idempotency key. But a failure must, or the
 * instance would compensate for a call that is still under way.
 */
export function dueTime(call: OpenCall, maxAttempts: number): number {
  if (call.outcomeAt !== undefined) return 0;
  const due = isSpent(call, maxAttempts) ? call.deadline : call.retryAt;
  return due === undefined ? 0 : Date.parse(due);
}

/** A call once its next attempt is recorded. */
export function afterStart({ retryAt: _, ...call }: OpenCall, deadline: number): OpenCall {
  return { ...call, attempts: call.attempts + 1, deadline: new Date(deadline).toISOString() };
}

/** A call whose attempt has failed, and is to be repeated. */
export function afterFailure({ deadline: _, ...call }: OpenCall, retryAt: number): OpenCall {
  return { ...call, retryAt: new Date(retryAt).toISOString() };
}

/** A call whose attempt was stopped through no fault of its own, and does not count. It may not have ended yet. */
export function afterInterruption({ deadline, ...call }: OpenCall, hasEnded: boolean): OpenCall {
  return { ...call, attempts: call.attempts - 1, interrupted: true, ...(!hasEnded && deadline && { deadline }) };
}

/** The final failure of a call. `harmless` is the number of its last attempts that surely had no effect. */
export function failureOf(
  call: OpenCall,
  kind: ActivityFailure["kind"],
  message: string,
  harmless = 0,
): ActivityFailure {
  const attempts = kind === "forgotten" ? call.attempts - harmless : call.attempts;
  return { kind, mayHaveTakenEffect: call.attempts > harmless || call.interrupted === true, attempts, message };
}

/** The calls with one of them replaced. */
export function withCall(calls: readonly OpenCall[], changed: OpenCall): OpenCall[] {
  return calls.map((call) => (call.id === changed.id ? changed : call));
}
