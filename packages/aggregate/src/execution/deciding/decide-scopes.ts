import { isPromise } from "@contrail-es/runtime";
import { CallScope } from "@contrail-es/store";
import type { CompiledAggregate } from "../../definition/compiled-aggregate.js";
import type { Request } from "../request.js";

// Following async calls slows the whole process, and a decide that gives its answer at once can wait for nothing.
// Whether a plain function gives a promise shows only when it runs, so this many runs of each type are followed.
const FOLLOWED_RUNS = 1_000;

/** Runs one aggregate type's `decide` in its caller's async context, and in a scope if it may be asynchronous. */
export class DecideScopes {
  #runsToFollow: number;

  constructor({ commands }: CompiledAggregate) {
    const isAsync = [...commands.values()].some(({ decide }) => decide.constructor.name === "AsyncFunction");
    this.#runsToFollow = isAsync ? Infinity : FOLLOWED_RUNS;
  }

  /** Sets `request.scope`. If the result is a promise, the caller closes that scope when it stops waiting. */
  run(request: Request, state: unknown, version: number): ReturnType<NonNullable<Request["decide"]>> {
    const { decide, context } = request;
    if (!decide || !context) return [];
    const scope = this.#runsToFollow > 0 ? new CallScope(request.call.deadline) : undefined;
    request.scope = scope;
    let isPending = false;
    try {
      const run = (): ReturnType<typeof decide> => decide(state, version);
      const events = context.runInAsyncScope(scope ? () => scope.run(run) : run);
      isPending = isPromise(events);
      return events;
    } finally {
      if (isPending) this.#runsToFollow = Infinity;
      else scope?.close();
      if (scope && --this.#runsToFollow === 0) CallScope.suspendIfIdle();
    }
  }
}
