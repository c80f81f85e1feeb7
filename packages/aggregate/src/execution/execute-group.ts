import { isPromise } from "@contrail-es/runtime";
import type { StateCache } from "../loading/state-cache.js";
import type { Repeats } from "./answer-repeats.js";
import { answerCallers, type GroupCommitter } from "./commit-group.js";
import type { GroupDecider } from "./deciding/decide-group.js";
import type { WaitingLoads } from "./queue/waiting-loads.js";
import { type Request, sharedDeadline } from "./request.js";

/**
 * One turn of an aggregate's queue: get the state, answer the repeats, decide the other commands, and commit their
 * events. The state may come from the cache and be out of date. So no result is told to its caller until the guard of
 * the commit, or a read from the log's leader, has shown that the state was the latest.
 */
export class GroupExecutor {
  constructor(
    private readonly states: StateCache,
    private readonly repeats: Repeats,
    private readonly decider: GroupDecider,
    private readonly committer: GroupCommitter,
    private readonly loads: WaitingLoads,
  ) {}

  /** Gives back the requests that need another turn. It never rejects: an error goes to the group's callers. */
  async execute(id: string, requests: readonly Request[]): Promise<readonly Request[]> {
    const { states } = this;
    let group = requests;
    try {
      const cached = states.lookUp(id);
      const hasCommands = group.some(isCommand);
      // A first command takes the aggregate's absence on trust, since the guard of its write checks it.
      const trustsAbsence = !cached && hasCommands && !group.some(hasConflicted);
      const usable = cached && !cached.isStale && hasCommands ? cached : undefined;
      let base = usable ?? (await states.refresh(id, sharedDeadline(group), trustsAbsence));
      let wasJustLoaded = !usable;
      let isKnownLatest = wasJustLoaded && !(trustsAbsence && base.head.version === 0);

      for (;;) {
        const remaining = this.repeats.answerAndRemove(id, base, group);
        group = isPromise(remaining) ? await remaining : remaining;
        const decided = await this.decider.decide(states.draftOn(id, base), group);
        const { draft } = decided;
        if (draft.isStateBroken) states.evict(id);
        if (states.isSuspect(base)) return group;
        if (draft.events.length > 0) return await this.committer.commit(decided, wasJustLoaded);

        // There are only rejections and loads. Nothing is written, so no guard checks the state: ask the leader instead.
        if (!isKnownLatest && decided.results.length > 0) base = await states.refresh(id, sharedDeadline(group));
        if (base.head.sequence === draft.base.head.sequence && !states.isSuspect(draft.base)) {
          answerCallers(decided, 0);
          return decided.undecided;
        }
        wasJustLoaded = isKnownLatest = true;
      }
    } catch (error) {
      for (const request of group) if (!this.loads.wentAhead(request)) request.call.reject(error);
      return [];
    }
  }
}

function isCommand({ decide }: Request): boolean {
  return decide !== undefined;
}

function hasConflicted({ conflicts }: Request): boolean {
  return conflicts > 0;
}
