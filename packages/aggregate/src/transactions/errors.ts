import { aggregateName } from "@contrail-es/event";
import { abortError, ContrailError, type Wait } from "@contrail-es/runtime";
import type { EventAddress } from "@contrail-es/store";

/** The error for a transaction that is too large to send. `limit` completes "A transaction ...". */
export function limitExceededError(limit: string): ContrailError {
  return new ContrailError("LIMIT_EXCEEDED", `A transaction ${limit}. Split it. Nothing was stored.`);
}

/** The error for a transaction that lost an aggregate to a write which its own callback made without `tx`. */
export function selfConflictError({ aggregateType, aggregateId }: EventAddress): ContrailError {
  const message = `A transaction conflicts with a plain write to ${aggregateName(aggregateType, aggregateId)} from its own callback. Use tx.execute for it. The plain write stands, and nothing of the transaction was stored.`;
  return new ContrailError("INVALID_INPUT", message);
}

/** The error for a transaction whose wait ended after its callback did. `cause` is what that unchecked run threw. */
export function outOfTimeError({ signal }: Wait, cause?: unknown): ContrailError {
  if (signal?.aborted) return abortError(signal);
  const message = "A transaction ran out of time. Nothing was stored.";
  return new ContrailError("UNAVAILABLE", message, cause === undefined ? {} : { cause });
}
