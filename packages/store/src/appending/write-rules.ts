/** What appends and commands have in common: both queue per aggregate, and both may lose to another writer. */
import { aggregateName } from "@contrail-es/event";
import { ContrailError, invalidInput } from "@contrail-es/runtime";

/** Calls that may wait for one aggregate. docs/reference/limits.md states it for users. */
const MAX_QUEUED_PER_AGGREGATE = 100_000;

/** The pauses of a writer that keeps conflicting with other writers. */
export const CONFLICT_BACKOFF = { firstDelayMs: 2, maxDelayMs: 100 } as const;

/** Refuses anything but a version or `"any"`. */
export function checkExpectedVersion(value: unknown): asserts value is number | "any" {
  if (value === "any" || (Number.isSafeInteger(value) && (value as number) >= 0)) return;
  throw invalidInput("expectedVersion", 'a whole number of 0 or more, or "any"', value);
}

/** Turns a caller away when too many already wait for one aggregate. */
export function checkQueueDepth(depth: number, type: string, id: string): void {
  if (depth < MAX_QUEUED_PER_AGGREGATE) return;
  const message = `${depth} calls already wait for ${aggregateName(type, id)}, which is the limit. Wait for some to finish.`;
  throw new ContrailError("LIMIT_EXCEEDED", message, { full: true });
}

/** The error for a call whose time ran out before anything was sent for it. */
export function queueTimeoutError(type: string, id: string): ContrailError {
  const message = `${aggregateName(type, id)} could not be served in time. Check the connection, or raise timeoutMs.`;
  return new ContrailError("UNAVAILABLE", message);
}
