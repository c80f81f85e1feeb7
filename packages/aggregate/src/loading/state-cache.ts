import { type Deadline, KeyQueue, perStep, type StepTimeout, type Wait } from "@contrail-es/runtime";
import type { Head } from "@contrail-es/store";
import type { AggregateContext } from "../context.js";
import type { CompiledAggregate } from "../definition/compiled-aggregate.js";
import type { Settings } from "../options.js";
import type { Snapshots } from "../snapshots/snapshots.js";
import type { CachedAggregate } from "../state/cached-aggregate.js";
import { holdsInstances } from "../state/copy-state.js";
import { Draft } from "../state/draft.js";
import { type BoundedCache, createBoundedCache } from "./bounded-cache.js";
import type { Loader } from "./loader.js";

/**
 * The latest known state of each aggregate of one type, and the only code that loads states into the cache.
 *
 * Instances of classes cannot be copied, so `evolve` changes them in the cached state itself. Only the group whose turn
 * it is in the aggregate's queue may therefore use such a state. Everyone else gets a state from a replay of their own.
 *
 * Each step of a load gets the caller's whole time. A long replay then still ends in the cache, for later callers.
 */
export class StateCache {
  readonly #cache: BoundedCache;
  // Transactions and some loads read outside the aggregate's queue. Two replays at once would do the same work twice,
  // and the slower would push newer command ids out of the window that they share. So the loads of one id take turns.
  readonly #loads = new KeyQueue<() => Promise<void>>((_id, waiting) => (waiting.shift() as () => Promise<void>)());

  constructor(
    private readonly compiled: CompiledAggregate,
    settings: Settings,
    private readonly context: AggregateContext,
    private readonly loader: Loader,
    private readonly snapshots: Snapshots,
  ) {
    this.#cache = createBoundedCache(settings, context.commits.keyring, (cached) => snapshots.isSuspect(cached));
  }

  /** The cached state, which may be out of date. The metrics count a hit or a miss. */
  lookUp(id: string): CachedAggregate | undefined {
    const cached = this.#cache.get(id);
    this.context.metrics?.recordLookup("cache", this.compiled.name, cached !== undefined);
    return cached;
  }

  /**
   * Asks the log's leader, and brings the cache up to date, for the group whose turn it is. With `trustsAbsence`, an
   * aggregate that seems not to exist is taken as new without a second request, because a guarded write will follow.
   */
  refresh(id: string, deadline: Deadline, trustsAbsence = false): Promise<CachedAggregate> {
    return this.#oneAtATime(id, async () => {
      const cached = this.#cache.get(id);
      try {
        const latest = await this.loader.latest(id, cached, perStepWithoutSignal(deadline), trustsAbsence);
        latest.isStale = false;
        this.#cache.set(id, latest);
        return latest;
      } catch (error) {
        // A replay that broke off may have changed the cached state's instances. Any other cached state is kept, since
        // its version is how a later load notices that the log has lost commits.
        if (cached && holdsInstances(cached.state)) this.#cache.delete(id);
        throw error;
      }
    });
  }

  /** Like `refresh`, for loads that are answered while another group has its turn. */
  loadOutsideQueue(id: string, deadline: Deadline): Promise<CachedAggregate> {
    return this.#oneAtATime(id, async () => {
      const latest = await this.loader.latest(id, ifCopyable(this.#cache.get(id)), perStepWithoutSignal(deadline));
      if (!holdsInstances(latest.state)) this.#setIfNewer(id, latest);
      return latest;
    });
  }

  /** An empty draft on top of `base`. */
  draftOn(aggregateId: string, base: CachedAggregate): Draft {
    return new Draft({ aggregateType: this.compiled.name, aggregateId }, base, this.compiled, this.context.commits);
  }

  /** An empty draft for a transaction, at once if the cache has a state. That state may be out of date. */
  draftOutsideQueue(id: string, wait: Wait): Draft | Promise<Draft> {
    const cached = ifCopyable(this.lookUp(id));
    if (cached && !cached.isStale) return this.draftOn(id, cached);
    return this.#oneAtATime(id, async () => this.draftOn(id, await this.#baseOutsideQueue(id, perStep(wait))));
  }

  /** Whether a state comes from a snapshot that is no longer trusted. Nothing decided on it may be stored or answered. */
  isSuspect(base: CachedAggregate): boolean {
    return this.snapshots.isSuspect(base);
  }

  /** Whether this process already knows that a draft's aggregate has moved on, or that its base is suspect. */
  isOutdated({ address, base }: Draft): boolean {
    return this.isSuspect(base) || (this.#cache.get(address.aggregateId)?.head.sequence ?? 0) > base.head.sequence;
  }

  /** Caches the state after a draft that is now stored, and takes a snapshot if one is due. */
  noteStored(draft: Draft, head: Head): void {
    const stored = draft.stored(head);
    this.#setIfNewer(draft.address.aggregateId, stored);
    this.snapshots.copies.noteStored(draft, head);
    this.snapshots.takeIfDue(draft.address.aggregateId, stored);
  }

  /** Notes that the log may be further on than `base`, so that its next user asks the leader first. */
  markStale(base: CachedAggregate): void {
    base.isStale = true;
  }

  /** Drops a state whose instances were changed by events that are not stored. */
  evict(id: string): void {
    this.#cache.delete(id);
  }

  async #baseOutsideQueue(id: string, wait: StepTimeout): Promise<CachedAggregate> {
    const cached = this.#cache.get(id);
    const usable = ifCopyable(cached);
    const base = usable && !usable.isStale ? usable : await this.loader.latest(id, usable, wait, !cached);
    base.isStale = false;
    if (!holdsInstances(base.state)) this.#setIfNewer(id, base);
    else if (cached) this.markStale(cached);
    return base;
  }

  #setIfNewer(id: string, aggregate: CachedAggregate): void {
    if ((this.#cache.get(id)?.head.sequence ?? -1) < aggregate.head.sequence) this.#cache.set(id, aggregate);
  }

  #oneAtATime<T>(id: string, load: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => this.#loads.push(id, () => load().then(resolve, reject)));
  }
}

function ifCopyable(cached: CachedAggregate | undefined): CachedAggregate | undefined {
  return cached && !holdsInstances(cached.state) ? cached : undefined;
}

/** Unlike `perStep` this drops the signal, since the load also serves the callers who come after one that aborts. */
function perStepWithoutSignal({ timeoutMs }: Deadline): StepTimeout {
  return { timeoutMs };
}
