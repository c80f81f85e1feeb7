import type { ActorRuntime } from "@contrail-es/actor";
import { aggregateName } from "@contrail-es/event";
import { formatValue, type Logger, type Wait } from "@contrail-es/runtime";
import { covers, type Holder, type Holding, holdingOf } from "./holdings.js";
import { shardOf } from "./shards.js";

const MAX_IDS_IN_WARNING = 5;

/** An actor that has messages here, and may not start until other nodes have stopped theirs. */
interface DelayedStart {
  /** The addresses of those nodes. A node that comes later waits for this one instead. */
  readonly after: ReadonlySet<string>;
  /** When it starts regardless, on the monotonic clock. */
  latestAt: number;
  start(): void;
}

/** The actors of one type on this node: which may start, and which must stop. */
export class HostedActors {
  /** The shards that fall to this node. */
  owned: ReadonlySet<number> = new Set();
  /** The owned shards that this node has announced, and after which it has read what the others hold. */
  confirmed: ReadonlySet<number> = new Set();
  /** The other nodes that may have live actors of this type. */
  holders: readonly Holder[] = [];
  /** The live actors outside the owned shards, each with the time at which its new owner stops waiting for it. */
  readonly #stopping = new Map<string, number>();
  /** The stopping actors whose time has passed. They run elsewhere by now, so holding them again would only stall their callers. */
  readonly #overdue = new Set<string>();
  readonly #delayed = new Map<string, DelayedStart>();

  constructor(
    readonly type: string,
    readonly runtime: ActorRuntime,
    private readonly logger: Logger,
    private readonly timeoutMs: number,
  ) {}

  get isStopping(): boolean {
    return this.#stopping.size > 0;
  }

  owns(id: string): boolean {
    return this.owned.has(shardOf(id));
  }

  /** Whether the actor may run here, because no other node can have it. */
  isFree(id: string): boolean {
    return this.confirmed.has(shardOf(id)) && !this.holders.some((holder) => covers(holder, id));
  }

  /**
   * Says whether an actor's message to `id` may go in the mailbox. The instance on another node could be waiting for the
   * sender, so the message is taken even then, and the start is delayed instead: by at most `maxDelayMs`.
   */
  admitFromActor(id: string, maxDelayMs: number): boolean {
    if (!this.confirmed.has(shardOf(id))) return false;
    const holders = this.holders.filter((holder) => covers(holder, id));
    if (!this.#delayed.has(id) && holders.length > 0 && !this.runtime.isLive(id)) {
      const after = new Set(holders.map(({ address }) => address));
      this.runtime.delayStart(id, new Promise((start) => this.#delayed.set(id, { after, latestAt: Infinity, start })));
    }
    const delayed = this.#delayed.get(id);
    if (!delayed || maxDelayMs === Infinity) return true;
    // A node that lists no ids lets go of all at once, so it would surely be waited for in vain if the sender is there.
    const waitMs = holders.every(({ listsIds }) => listsIds) ? maxDelayMs : 0;
    delayed.latestAt = Math.min(delayed.latestAt, performance.now() + waitMs);
    return true;
  }

  /** Takes these shards as the ones that this node owns, and notes which live actors have thereby moved away. */
  own(shards: ReadonlySet<number>): void {
    this.owned = shards;
    this.confirmed = new Set([...this.confirmed].filter((shard) => shards.has(shard)));
    const deadline = performance.now() + this.timeoutMs;
    for (const id of this.runtime.liveIds()) {
      if (!this.owns(id) && !this.#stopping.has(id) && !this.#overdue.has(id)) this.#stopping.set(id, deadline);
    }
  }

  /** Forgets the actors that have stopped or run out of time, and starts those whose wait is over. */
  review(): void {
    const now = performance.now();
    const overdue: string[] = [];
    for (const id of this.#overdue) if (!this.#isMoving(id)) this.#overdue.delete(id);
    for (const [id, deadline] of this.#stopping) {
      const isMoving = this.#isMoving(id);
      if (isMoving && now >= deadline) overdue.push(id);
      if (!isMoving || now >= deadline) this.#stopping.delete(id);
    }
    this.warnOfOverlap(overdue, `moved to another node, and did not stop within ${this.timeoutMs} ms`);
    for (const id of overdue) {
      this.#overdue.add(id);
      this.#start(id);
    }
    for (const [id, { after, latestAt }] of this.#delayed) {
      const holder = this.holders.find((each) => after.has(each.address) && covers(each, id));
      if (holder && now < latestAt) continue;
      if (holder) {
        const early = `The actor ${aggregateName(this.type, id)} starts early, because another actor waits for its reply.`;
        const risk = `It may not have stopped on node ${holder.nodeId}, and so may be alive twice.`;
        this.logger.warn(`${early} ${risk}`, { actor: this.type, id });
      }
      this.#start(id);
    }
  }

  holding(maxIds: number): Holding {
    return holdingOf(this.type, this.owned, [...this.#stopping.keys()], maxIds);
  }

  /** With no other host, `app.actor` goes on starting actors here, and nobody waits for those. */
  stopAll(wait: Wait): Promise<void> {
    return this.runtime[this.holders.length > 0 ? "evict" : "passivate"](() => true, wait);
  }

  /** Lets go of everything, as the node leaves. */
  close(): void {
    this.confirmed = new Set();
    if (this.holders.length > 0) this.warnOfOverlap(this.runtime.liveIds(), "had not stopped when their node left");
    for (const id of this.#delayed.keys()) this.#start(id);
  }

  /** Says that these actors are live here while another node may run them too. */
  warnOfOverlap(ids: readonly string[], why: string): void {
    if (ids.length === 0) return;
    const more = ids.length > MAX_IDS_IN_WARNING ? ` and ${ids.length - MAX_IDS_IN_WARNING} more` : "";
    const which = `${ids.slice(0, MAX_IDS_IN_WARNING).map(formatValue).join(", ")}${more}`;
    const risk = "Until they stop they may be alive twice, and a new instance may miss what onStop saves.";
    this.logger.warn(`Actors of ${formatValue(this.type)} ${why}: ${which}. ${risk}`, {
      actor: this.type,
      count: ids.length,
    });
  }

  #isMoving(id: string): boolean {
    return this.runtime.isLive(id) && !this.owns(id);
  }

  #start(id: string): void {
    this.#delayed.get(id)?.start();
    this.#delayed.delete(id);
  }
}
