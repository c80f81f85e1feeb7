import { aggregateAttributes, aggregateName } from "@contrail-es/event";
import { backoffMs, ContrailError, isContrailError, isTracing, sleep, tracedFor } from "@contrail-es/runtime";
import { CONFLICT_BACKOFF, type Commits, type EventAddress, type Head } from "@contrail-es/store";
import type { StateCache } from "../loading/state-cache.js";
import type { Draft } from "../state/draft.js";
import type { CommandResult, DecidedGroup } from "./deciding/decide-group.js";
import { type Request, sharedDeadline } from "./request.js";

/** Stores a decided group as one commit, guarded by the head of the state that it was decided on. */
export class GroupCommitter {
  constructor(
    private readonly commits: Commits,
    private readonly states: StateCache,
  ) {}

  /**
   * Writes the draft and answers the callers, or else gives their requests back to be decided again. The undecided
   * requests always come back. `wasJustLoaded` says that the draft's base was read from the log in this turn.
   */
  async commit(decided: DecidedGroup, wasJustLoaded: boolean): Promise<readonly Request[]> {
    const { draft, results } = decided;
    const writers: Request[] = [];
    for (const result of results) if (hasEvents(result)) writers.push(result.request);
    let head: Head | undefined;
    try {
      // A caller who gave up while others were being decided was told that nothing is stored, so this draft must not be.
      if (writers.some(hasGivenUp)) return requeue(decided);
      for (const { call } of writers) call.inDoubt = true;
      head = await this.#write(draft, writers);
    } catch (error) {
      return this.#afterError(decided, writers, error);
    } finally {
      for (const { call } of writers) call.inDoubt = false;
      if (!head && draft.sharesState) this.states.evict(draft.address.aggregateId);
    }
    if (!head) return this.#afterConflict(decided, writers, wasJustLoaded);
    if (!draft.isStateBroken) this.states.noteStored(draft, head);
    answerCallers(decided, head.sequence);
    return decided.undecided;
  }

  #write(draft: Draft, writers: readonly Request[]): Promise<Head | undefined> {
    const { address, base, events } = draft;
    const write = (): Promise<Head | undefined> =>
      this.commits.write(address, base.head, events, sharedDeadline(writers));
    if (!isTracing()) return write();
    const { aggregateType, aggregateId } = address;
    const attributes = { ...aggregateAttributes(aggregateType, aggregateId), "contrail.events": events.length };
    const parents = writers.flatMap(({ origin }) => origin.traceparent ?? []);
    return tracedFor(parents, { name: `append ${aggregateType}`, kind: "PRODUCER", attributes }, write);
  }

  /** The write failed, or its outcome is unknown. The writers get the error, and the others are decided again. */
  #afterError(decided: DecidedGroup, writers: readonly Request[], error: unknown): Request[] {
    this.states.markStale(decided.draft.base);
    // Commands that are too large together may each fit in a commit of their own.
    if (writers.length > 1 && isContrailError(error, "LIMIT_EXCEEDED"))
      return requeue(decided, (writer) => ({ ...writer, needsOwnCommit: true }));
    for (const { call } of writers) call.reject(error);
    return requeue(decided);
  }

  /** The guard failed, because the aggregate has a commit that the draft's base lacks. */
  async #afterConflict(decided: DecidedGroup, writers: readonly Request[], wasJustLoaded: boolean): Promise<Request[]> {
    const { address, base } = decided.draft;
    const { version } = base.head;
    this.states.markStale(base);
    for (const result of decided.results) {
      if (!result.step || !hasEvents(result)) continue;
      // A command that `decide` started is still in the queue. Only a write that bypassed the queue can be the rival.
      const ownWrites = result.scope?.writesPast(address, version, this.commits) ?? [];
      if (ownWrites.some(({ isQueued }) => !isQueued)) result.request.call.reject(selfConflictError(address));
    }
    // A cached state that was merely old does not count against `maxRetries`, and calls for no pause.
    if (!wasJustLoaded) return requeue(decided);
    // Not `Pauses`: each turn forms a new group, so the count of conflicts travels with the requests.
    await sleep(backoffMs(CONFLICT_BACKOFF, (writers[0] as Request).conflicts + 1));
    return requeue(decided, (writer) => ({ ...writer, conflicts: writer.conflicts + 1, conflictVersion: version }));
  }
}

/** Tells each caller its result. `sequence` is where the draft was stored, and is not used if the draft is empty. */
export function answerCallers({ draft, results }: DecidedGroup, sequence: number): void {
  for (const result of results) {
    if (result.step) result.request.call.resolve(draft.outcome(result.step, sequence));
    else result.request.call.reject(result.error);
  }
}

/** The whole group in its order, for another turn. `update` makes the new copy of each request that had events. */
function requeue({ results, undecided }: DecidedGroup, update?: (writer: Request) => Request): Request[] {
  return results
    .map((result) => (update && hasEvents(result) ? update(result.request) : result.request))
    .concat(undecided);
}

function hasEvents({ step }: CommandResult): boolean {
  return step !== undefined && step.events.length > 0;
}

function hasGivenUp({ call }: Request): boolean {
  return call.settled;
}

function selfConflictError({ aggregateType, aggregateId }: EventAddress): ContrailError {
  const message = `A decide of ${aggregateName(aggregateType, aggregateId)} wrote to its own aggregate, and so conflicts with itself. Return the events from decide. That write stands, and the command stored nothing.`;
  return new ContrailError("INVALID_INPUT", message);
}
