import { aggregateName, CallScope, ContrailError, type EventAddress } from "@contrail-es/event";

// A decide that starts a command and does not await it has returned by then, and is no deadlock.
const GRACE_MS = 100;

/**
 * Fails a queued call that waits behind the very `decide` that made it, at first hand or through other aggregates.
 * `blocker` gives the scope of the `decide` that the call now waits behind.
 */
export function failOnDeadlock(
  at: EventAddress,
  blocker: () => CallScope | undefined,
  fail: (error: ContrailError) => void,
): void {
  const callers = CallScope.current();
  if (callers.length === 0) return;
  for (const scope of callers) scope.waits.push(blocker);
  setTimeout(() => {
    // A set's iterator also visits what is added to it meanwhile.
    const reached = new Set([blocker()]);
    for (const scope of reached) if (scope?.isOpen) for (const next of scope.waits) reached.add(next());
    if (!callers.some((scope) => scope.isOpen && reached.has(scope))) return;
    const name = aggregateName(at.aggregateType, at.aggregateId);
    const message = `A decide waits for a write to ${name}, which cannot run until that decide has returned. Return the events from decide, or run both commands in app.transaction. Nothing was stored.`;
    fail(new ContrailError("INVALID_INPUT", message));
  }, GRACE_MS).unref();
}
