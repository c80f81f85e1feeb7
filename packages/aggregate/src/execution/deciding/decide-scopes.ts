import { isPromise } from "@contrail-es/runtime";
import { CallScope } from "@contrail-es/store";
import type { CompiledAggregate } from "../../definition/compiled-aggregate.js";
import type { Decide, Request } from "../request.js";
import { isKeyFetch } from "./encryption-keys.js";

// A scope tracks async calls, which slows every promise in the process, and a synchronous `decide` needs none since it
// cannot wait for anything. But whether a plain function gives a promise shows only when it runs. So this many runs of
// each aggregate type get a scope, and all later runs too if any of those gave a promise.
const SCOPED_RUNS = 1_000;

/**
 * Runs one aggregate type's `decide` in its caller's async context. A `decide` that may be asynchronous also gets a
 * scope, which records the writes that it starts, so that a deadlock or a conflict with itself can be detected.
 */
export class DecideScopes {
  #scopedRunsLeft: number;

  constructor({ commands }: CompiledAggregate) {
    const isAsync = [...commands.values()].some(({ decide }) => decide.constructor.name === "AsyncFunction");
    this.#scopedRunsLeft = isAsync ? Infinity : SCOPED_RUNS;
  }

  /** A scope for the next run of a request's `decide`, if it needs one. */
  scopeFor({ decide, call }: Request): CallScope | undefined {
    return decide && this.#scopedRunsLeft > 0 ? new CallScope(call.deadline) : undefined;
  }

  /** A load gives no events. If the result is a promise, the caller must close `scope` when it stops waiting. */
  run({ decide, context }: Request, scope: CallScope | undefined, state: unknown, version: number): ReturnType<Decide> {
    if (!decide || !context) return [];
    let isPending = false;
    try {
      const run = (): ReturnType<Decide> => decide(state, version);
      const events = context.runInAsyncScope(scope ? () => scope.run(run) : run);
      isPending = isPromise(events) && !isKeyFetch(events);
      return events;
    } finally {
      if (isPending) this.#scopedRunsLeft = Infinity;
      else scope?.close();
      if (scope && --this.#scopedRunsLeft === 0) CallScope.suspendIfIdle();
    }
  }
}
