import { aggregateName } from "@contrail-es/event";
import { ContrailError } from "@contrail-es/runtime";
import { CallScope } from "@contrail-es/store";
import type { CompiledAggregate } from "../../definition/compiled-aggregate.js";
import type { Request } from "../request.js";

// A `decide` that starts a command and does not await it has usually returned after this long.
const GRACE_MS = 100;
const ADVICE = "Return the events from decide, or run both commands in app.transaction.";

type Call = Request["call"];
type Fail = (error: ContrailError) => void;

/**
 * Fails a queued write that waits behind the very `decide` that made it, directly or through other aggregates. Nothing
 * shows whether that `decide` awaits the write or is merely slow. So it first gets a warning, and half of the time that
 * it has left.
 */
export class DeadlockDetector {
  /** The asynchronous `decide` that each aggregate's queue now waits for, and the call that it decides. */
  readonly #deciding = new Map<string, { readonly call: Call; readonly scope: CallScope }>();

  constructor(private readonly compiled: CompiledAggregate) {}

  noteDeciding(id: string, call: Call, scope: CallScope): void {
    this.#deciding.set(id, { call, scope });
  }

  noteDecided(id: string): void {
    this.#deciding.delete(id);
  }

  /** Watches a command that the running code has just queued. */
  watchCommand(id: string, call: Call): void {
    const callers = CallScope.current();
    if (callers.length === 0) return;
    const waitsBehind = (deciding: Call): boolean => !call.settled && deciding !== call;
    this.#watch(id, callers, waitsBehind, (error) => call.reject(error));
  }

  /** Watches a transaction's lock that the running code has just queued. */
  watchLock(id: string, isWaiting: () => boolean, fail: Fail): void {
    const callers = CallScope.current();
    if (callers.length > 0) this.#watch(id, callers, isWaiting, fail);
  }

  #watch(id: string, callers: readonly CallScope[], waitsBehind: (deciding: Call) => boolean, fail: Fail): void {
    const { name, diagnostics } = this.compiled;
    const blocker = (): CallScope | undefined => {
      const deciding = this.#deciding.get(id);
      return deciding && waitsBehind(deciding.call) ? deciding.scope : undefined;
    };
    for (const scope of callers) scope.waits.push(blocker);

    const failIfDeadlocked = (): void => {
      if (!findBlockingCaller(callers, blocker())) return;
      const message = `A decide waits for a write to ${aggregateName(name, id)}, which cannot run until that decide has returned. ${ADVICE} Nothing was stored.`;
      fail(new ContrailError("INVALID_INPUT", message));
    };
    setTimeout(() => {
      const caller = findBlockingCaller(callers, blocker());
      if (!caller) return;
      diagnostics?.warnOnce(
        `A decide has started a write to ${name} that cannot run until that decide has returned, so it must not await it. ${ADVICE}`,
      );
      setTimeout(failIfDeadlocked, (caller.deadline?.timeoutMs ?? 0) / 2).unref();
    }, GRACE_MS).unref();
  }
}

/** Follows who waits for whom, starting at `blocker`, and gives the first of `callers` that this reaches. */
function findBlockingCaller(callers: readonly CallScope[], blocker: CallScope | undefined): CallScope | undefined {
  // A set's iterator also visits what is added to the set meanwhile.
  const reached = new Set([blocker]);
  for (const scope of reached) if (scope?.isOpen) for (const next of scope.waits) reached.add(next());
  return callers.find((scope) => scope.isOpen && reached.has(scope));
}
