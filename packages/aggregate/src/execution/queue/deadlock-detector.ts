import { aggregateName } from "@contrail-es/event";
import { ContrailError } from "@contrail-es/runtime";
import { CallScope, type EventAddress } from "@contrail-es/store";
import type { Diagnostics } from "../../definition/diagnostics.js";

// A decide that starts a command and does not await it has mostly returned by then.
const GRACE_MS = 100;

/**
 * Fails a queued call that waits behind the very `decide` that made it, at first hand or through other aggregates.
 * `blocker` gives the scope of the `decide` that the call now waits behind. Nothing shows whether that `decide` awaits
 * the call or is merely slow, so it first gets a warning and half of the time that it has left.
 */
export function failOnDeadlock(
  at: EventAddress,
  blocker: () => CallScope | undefined,
  fail: (error: ContrailError) => void,
  diagnostics: Diagnostics | undefined,
): void {
  const callers = CallScope.current();
  if (callers.length === 0) return;
  for (const scope of callers) scope.waits.push(blocker);
  const blockingCaller = (): CallScope | undefined => {
    // A set's iterator also visits what is added to it meanwhile.
    const reached = new Set([blocker()]);
    for (const scope of reached) if (scope?.isOpen) for (const next of scope.waits) reached.add(next());
    return callers.find((scope) => scope.isOpen && reached.has(scope));
  };
  const advice = "Return the events from decide, or run both commands in app.transaction.";
  const failIfBlocked = (): void => {
    if (!blockingCaller()) return;
    const name = aggregateName(at.aggregateType, at.aggregateId);
    const message = `A decide waits for a write to ${name}, which cannot run until that decide has returned. ${advice} Nothing was stored.`;
    fail(new ContrailError("INVALID_INPUT", message));
  };
  setTimeout(() => {
    const caller = blockingCaller();
    if (!caller) return;
    diagnostics?.warnOnce(
      `A decide has started a write to ${at.aggregateType} that cannot run until that decide has returned, so it must not await it. ${advice}`,
    );
    setTimeout(failIfBlocked, (caller.deadline?.timeoutMs ?? 0) / 2).unref();
  }, GRACE_MS).unref();
}
