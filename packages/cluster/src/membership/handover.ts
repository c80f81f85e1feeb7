import type { ActorRuntime } from "@contrail-es/actor";
import type { Leases } from "@contrail-es/leases";
import { type ContrailError, type Logger, SingleFlight, sharedController, type Wait } from "@contrail-es/runtime";
import { HOLDINGS_ROLE, type Holdings, otherHolders } from "./holdings.js";
import { HostedActors } from "./hosted-actors.js";
import type { Membership } from "./membership.js";
import { SHARDS } from "./shards.js";

// The most ids of stopping actors that a lease lists. Each takes up to 11 bytes, and together they may fill a quarter of a record.
const MAX_IDS = 1_000;
const BYTES_PER_ID = 44;

/** What a handover works with. */
export interface HandoverSettings {
  readonly nodeId: string;
  readonly address: string;
  readonly actors: ReadonlyMap<string, ActorRuntime>;
  readonly membership: Membership;
  readonly logger: Logger;
  readonly timeoutMs: number;
}

/**
 * Keeps an actor from running on two nodes. A node announces the shards that it owns, then reads the others' leases, and
 * starts only the actors that none of those holds. Of two nodes that do so at once, at least one sees the other, so it
 * does not matter how far their views of the members differ. An actor that moves away is held until it has stopped.
 */
export class Handover {
  readonly types: ReadonlyMap<string, HostedActors>;
  readonly #leases: Leases;
  readonly #closing = sharedController();
  /** The addresses of nodes that are known to be dead, though their leases have not run out. */
  readonly #dead = new Set<string>();
  #unwatch: (() => void)[] = [];
  #joinedAt = 0;
  #lease: string | undefined;
  /** Counts the changes of the owned shards and of the lease. */
  #changes = 0;
  #confirmedChanges = 0;
  readonly #confirming = new SingleFlight<void>();
  #announced = "";

  constructor(private readonly settings: HandoverSettings) {
    const { actors, membership, logger, timeoutMs } = settings;
    this.#leases = membership.leases;
    this.types = new Map(
      [...actors].map(([type, runtime]) => [type, new HostedActors(type, runtime, logger, timeoutMs)]),
    );
  }

  /** Whether an actor that has moved away is still stopping here. */
  get isStopping(): boolean {
    return [...this.types.values()].some(({ isStopping }) => isStopping);
  }

  /** Why this node can hold no actors until an operator acts, if so. */
  get refusal(): ContrailError | undefined {
    return this.#leases.refusal;
  }

  /** The actors of a type, while the lease by which this node holds them lasts. */
  held(type: string): HostedActors | undefined {
    return this.#lease !== undefined && this.#leases.ownLeaseId === this.#lease ? this.types.get(type) : undefined;
  }

  /** Comes before the node's own announcement, so that nobody takes it for a node that announces no holdings. */
  prepare(): void {
    if (this.types.size > 0) this.#announce();
  }

  /** Starts to follow the members, and resolves once it has tried to confirm its first shards. */
  async start(joinedAt: number): Promise<void> {
    if (this.types.size === 0) return;
    this.#joinedAt = joinedAt;
    this.#lease = this.#leases.ownLeaseId;
    this.#unwatch = [this.settings.membership.onChange(this.#reassign), this.#leases.onChange(this.#review)];
    this.#reassign();
    for (const actors of this.types.values()) {
      if (actors.holders.length === 0) continue;
      actors.warnOfOverlap(actors.runtime.liveIds(), "were live in this process before it joined their other hosts");
    }
    await this.#confirming.current();
  }

  /** Stops waiting for a node that nobody can reach. */
  markDead(address: string): void {
    this.#dead.add(address);
    if (this.#unwatch.length > 0) this.#review();
  }

  /** Gives up all that this node holds. */
  async close(wait: Wait): Promise<void> {
    if (this.types.size === 0) return;
    this.#closing.abort();
    for (const stop of this.#unwatch.splice(0)) stop();
    for (const actors of this.types.values()) actors.close();
    // If this write fails, the lease's next renewal carries the change, or the lease runs out.
    await this.#leases.announce(HOLDINGS_ROLE, undefined, wait).catch(() => {});
  }

  readonly #reassign = (): void => {
    const { membership, address } = this.settings;
    for (const actors of this.types.values()) {
      const owns = (shard: number): boolean => membership.hostsOf("actors", actors.type, shard)[0]?.address === address;
      actors.own(new Set([...Array(SHARDS).keys()].filter(owns)));
      this.#evict(actors, (id) => !actors.owns(id));
    }
    this.#changes++;
    this.#review();
  };

  readonly #review = (): void => {
    if (this.#closing.signal.aborted) return;
    if (this.#leases.ownLeaseId !== this.#lease) this.#changeLease();
    const self = { address: this.settings.address, joinedAt: this.#joinedAt };
    const holders = otherHolders(this.#leases, self).filter(({ address }) => !this.#dead.has(address));
    for (const actors of this.types.values()) {
      actors.holders = holders.filter(({ type }) => type === actors.type);
      actors.review();
    }
    this.#announce();
    if (this.#lease === undefined || this.#confirmedChanges === this.#changes) return;
    void this.#confirming.run(() => this.#confirm());
  };

  /** Without its lease this node may be replaced at any moment, and not hear of it. */
  #changeLease(): void {
    const wasHeld = this.#lease !== undefined;
    this.#lease = this.#leases.ownLeaseId;
    this.#changes++;
    if (!wasHeld) return;
    for (const actors of this.types.values()) {
      actors.confirmed = new Set();
      actors.warnOfOverlap(actors.runtime.liveIds(), "are stopping, because their node has lost its lease");
      this.#evict(actors, () => actors.confirmed.size === 0);
    }
  }

  #evict(actors: HostedActors, which: (id: string) => boolean): void {
    // Evicting fails only when the node leaves, and leaving waits for all actors itself.
    actors.runtime.evict(which, { timeoutMs: Infinity, signal: this.#closing.signal }).then(this.#review, () => {});
  }

  #holdings(): Holdings {
    const { address, nodeId } = this.settings;
    const maxIds = Math.min(MAX_IDS, this.#leases.maxRecordBytes / BYTES_PER_ID) / this.types.size;
    return { address, nodeId, types: [...this.types.values()].map((actors) => actors.holding(maxIds)) };
  }

  #announce(): void {
    const holdings = this.#holdings();
    const text = JSON.stringify(holdings);
    if (text === this.#announced) return;
    this.#announced = text;
    // If this write fails, the lease's next renewal carries the announcement.
    this.#leases.announce(HOLDINGS_ROLE, holdings, this.#wait).catch(() => {});
  }

  async #confirm(): Promise<void> {
    try {
      while (this.#lease !== undefined && this.#confirmedChanges !== this.#changes) {
        const changes = this.#changes;
        await this.#leases.announced(this.#wait);
        await this.#leases.refresh(this.#wait);
        if (this.#closing.signal.aborted) return;
        if (changes !== this.#changes) continue;
        this.#confirmedChanges = changes;
        for (const actors of this.types.values()) actors.confirmed = actors.owned;
      }
    } catch {
      // The lease's renewals meet the same fault and report it. The next review tries again.
    }
  }

  get #wait(): Wait {
    return { timeoutMs: this.settings.timeoutMs, signal: this.#closing.signal };
  }
}
