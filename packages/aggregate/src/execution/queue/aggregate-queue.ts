import { KeyQueue } from "@contrail-es/runtime";
import { checkQueueDepth } from "@contrail-es/store";
import type { Request } from "../request.js";
import type { DeadlockDetector } from "./deadlock-detector.js";
import type { WaitingLoads } from "./waiting-loads.js";

// Bounds the time that one group holds the event loop, and the work that a conflict throws away.
const MAX_GROUP = 1_024;

/** A transaction's place in the queue. It is called when its turn comes, and the queue waits for the promise. */
type Lock = () => Promise<void>;

/** Answers a group's requests, and gives back those that need another turn. It never rejects. */
export type ExecuteGroup = (id: string, group: readonly Request[]) => Promise<readonly Request[]>;

/**
 * The order in which each aggregate of one type is served. The requests that arrive during one turn form the group of
 * the next turn, and so share a commit. A transaction's lock has a turn to itself.
 */
export class AggregateQueue {
  readonly #queue = new KeyQueue<Request | Lock>((id, waiting) => this.#takeTurn(id, waiting));

  constructor(
    private readonly aggregateType: string,
    private readonly loads: WaitingLoads,
    private readonly deadlocks: DeadlockDetector,
    private readonly executeGroup: ExecuteGroup,
  ) {}

  /** Throws if too many calls already wait for this aggregate. */
  checkRoom(id: string): void {
    checkQueueDepth(this.#queue.depth(id), this.aggregateType, id);
  }

  /** Queues a request. Its caller is answered through `request.call`. */
  submit(id: string, request: Request): void {
    this.#queue.push(id, request);
    if (request.decide) this.deadlocks.watchCommand(id, request.call);
    else this.loads.add(id, request);
  }

  /** Resolves when all that was queued earlier is done. What is queued later then waits until `released` resolves. */
  lock(id: string, released: Promise<void>): Promise<void> {
    return new Promise((resolve, reject) => {
      let isWaiting = true;
      this.#queue.push(id, () => {
        isWaiting = false;
        resolve();
        return released;
      });
      this.deadlocks.watchLock(id, () => isWaiting, reject);
    });
  }

  async #takeTurn(id: string, waiting: (Request | Lock)[]): Promise<void> {
    if (typeof waiting[0] === "function") {
      this.loads.noteBlocked(id);
      await (waiting.shift() as Lock)();
      return this.loads.noteUnblocked(id);
    }
    const group = (waiting.splice(0, groupSize(waiting)) as Request[]).filter(this.#needsAnswer);
    if (group.length === 0) return;
    const unanswered = await this.executeGroup(id, group);
    if (unanswered.length > 0) waiting.unshift(...unanswered);
  }

  readonly #needsAnswer = (request: Request): boolean => !request.call.settled && !this.loads.wentAhead(request);
}

/** How many of the waiting requests go into the next group. A lock, or a request that needs its own commit, ends it. */
function groupSize(waiting: readonly (Request | Lock)[]): number {
  const most = Math.min(waiting.length, MAX_GROUP);
  let size = 0;
  while (size < most && typeof waiting[size] === "object" && !(waiting[size] as Request).needsOwnCommit) size++;
  return Math.max(1, size);
}
