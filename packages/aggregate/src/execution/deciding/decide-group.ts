import { aggregateName } from "@contrail-es/event";
import { ContrailError, Deadline, isPromise, withTimeout } from "@contrail-es/runtime";
import { type CallScope, type Commits, type SealableEvent, versionConflict } from "@contrail-es/store";
import type { CompiledAggregate } from "../../definition/compiled-aggregate.js";
import type { Draft, Step } from "../../state/draft.js";
import type { DeadlockDetector } from "../queue/deadlock-detector.js";
import type { WaitingLoads } from "../queue/waiting-loads.js";
import type { Request } from "../request.js";
import { DecideScopes } from "./decide-scopes.js";

// How long requests that are already decided wait for a slow `decide` behind them. The group then closes without it.
const MAX_GROUP_DELAY_MS = 50;
const GROUP_CLOSED = new Error("The group went ahead without this request.");

/** What a request came to. It may be told to the caller only once the state behind it is known to be the latest. */
export type CommandResult = { readonly request: Request } & (
  | { readonly step: Step; readonly scope: CallScope | undefined }
  | { readonly step?: undefined; readonly error: unknown }
);

/** A group after deciding. */
export interface DecidedGroup {
  /** Holds the events of all the results. */
  readonly draft: Draft;
  readonly results: readonly CommandResult[];
  /** The end of the group, if the draft was full or a `decide` was slow. These requests need another turn. */
  readonly undecided: readonly Request[];
}

/** Decides a group's commands in order, each on the state that the one before left. It stores nothing. */
export class GroupDecider {
  readonly #scopes: DecideScopes;

  constructor(
    compiled: CompiledAggregate,
    private readonly commits: Commits,
    private readonly maxRetries: number,
    private readonly loads: WaitingLoads,
    private readonly deadlocks: DeadlockDetector,
  ) {
    this.#scopes = new DecideScopes(compiled);
  }

  /** Fills an empty draft. */
  async decide(draft: Draft, group: readonly Request[]): Promise<DecidedGroup> {
    const results: CommandResult[] = [];
    let groupCloses: Deadline | undefined;
    let next = 0;
    for (; next < group.length && !draft.isStateBroken; next++) {
      const request = group[next] as Request;
      if (request.call.settled || this.loads.wentAhead(request)) continue;
      if (results.length > 0 && groupCloses?.timeoutMs === 0) break;
      try {
        const repeat = request.commandId === undefined ? undefined : draft.stepOf(request.commandId);
        if (repeat) {
          results.push({ request, step: repeat, scope: undefined });
          continue;
        }
        this.#checkVersion(draft, request);
        const scope = this.#scopes.scopeFor(request);
        let events = this.#scopes.run(request, scope, draft.state, draft.version);
        if (isPromise(events)) {
          groupCloses ??= new Deadline({ timeoutMs: MAX_GROUP_DELAY_MS });
          const bounded = inTime(events, draft, request, results.length > 0 ? groupCloses : undefined);
          events = await this.#blockQueue(draft.address.aggregateId, request, scope, bounded);
        }
        const step = this.#addIfFits(draft, request, events);
        if (!step) break;
        results.push({ request, step, scope });
      } catch (error) {
        if (error === GROUP_CLOSED) break;
        results.push({ request, error });
      }
    }
    return { draft, results, undecided: group.slice(next) };
  }

  #checkVersion({ address, version }: Draft, { expectedVersion, conflicts, conflictVersion }: Request): void {
    if (expectedVersion !== undefined && expectedVersion !== version)
      throw versionConflict(address, expectedVersion, version);
    if (conflicts > this.maxRetries) throw versionConflict(address, conflictVersion, version);
  }

  /** Awaits an asynchronous `decide`. Meanwhile loads may go ahead, and a write that `decide` starts may deadlock. */
  async #blockQueue<T>(id: string, { call }: Request, scope: CallScope | undefined, decision: Promise<T>): Promise<T> {
    if (scope) this.deadlocks.noteDeciding(id, call, scope);
    this.loads.noteBlocked(id);
    try {
      return await decision;
    } finally {
      this.loads.noteUnblocked(id);
      scope?.close();
      this.deadlocks.noteDecided(id);
    }
  }

  /** The codec and `evolve` are users' code too, so they run in the caller's async context. */
  #addIfFits(
    draft: Draft,
    { context, origin, commandId }: Request,
    events: readonly SealableEvent[],
  ): Step | undefined {
    const add = (): Step | undefined => {
      const encoded = this.commits.encode(events, origin);
      return draft.fits(encoded) ? draft.add(encoded, commandId) : undefined;
    };
    return context ? context.runInAsyncScope(add) : add();
  }
}

/** Bounds an asynchronous `decide` by its caller's deadline, or by the closing of its group if that comes first. */
function inTime<T>(decision: Promise<T>, { address }: Draft, { call }: Request, groupCloses?: Deadline): Promise<T> {
  if (groupCloses && groupCloses.at < call.deadline.at) return withTimeout(decision, groupCloses, () => GROUP_CLOSED);
  return withTimeout(decision, call.deadline, () => {
    const name = aggregateName(address.aggregateType, address.aggregateId);
    const error = new ContrailError(
      "TIMEOUT",
      `A schema or decide of ${name} did not finish in time. Nothing was stored.`,
    );
    // The caller is told at once: no newer state would change this answer, and no time is left to ask the leader.
    call.reject(error);
    return error;
  });
}
