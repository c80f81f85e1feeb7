import type { Leases } from "@contrail-es/leases";
import { Listeners } from "@contrail-es/runtime";
import type { ClusterMember, MembersChange } from "../cluster.js";
import { ranked, SHARDS } from "./shards.js";

/** The role under which nodes announce themselves. */
export const NODE_ROLE = "node";

/** Whether a hosted name is that of an aggregate or of an actor. */
export type HostableKind = "aggregates" | "actors";

/** What a node announces. */
export interface Announcement extends Omit<ClusterMember, "owner"> {
  /** Where it listens. Each process has its own, so a message for a dead process never reaches its successor. */
  readonly address: string;
  /** If two nodes have one id, as after a crash and a quick restart, the one that joined later counts. */
  readonly joinedAt: number;
  /** The node has stopped the actors that it lost to nodes that joined up to this time. Only older nodes read this. */
  readonly yieldedTo: number;
}

/** A live node, and how to reach it. */
export interface Peer extends Omit<Announcement, "yieldedTo">, ClusterMember {}

/** Who is in the cluster and who owns what, as far as this process has heard. */
export class Membership {
  #peers: readonly Peer[] = [];
  #yielded = new Map<string, number>();
  readonly #rankings = new Map<string, (readonly Peer[])[]>();
  readonly #listeners = new Listeners<[makeChange: () => MembersChange]>();

  constructor(readonly leases: Leases) {
    leases.onChange(() => this.#update());
    this.#update();
  }

  members(): ClusterMember[] {
    return this.#peers.map(memberOf);
  }

  isLive(address: string): boolean {
    return this.#peers.some((peer) => peer.address === address);
  }

  /** The hosts of a type, the shard's owner first and then those who would follow it. */
  hostsOf(kind: HostableKind, name: string, shard: number): readonly Peer[] {
    const key = `${kind}/${name}`;
    let ranking = this.#rankings.get(key);
    if (!ranking) {
      const hosts = this.#peers.filter((peer) => peer[kind].includes(name));
      ranking = Array.from({ length: SHARDS }, (_, each) => ranked(each, hosts));
      this.#rankings.set(key, ranking);
    }
    return ranking[shard] as readonly Peer[];
  }

  /** When the newest node joined. */
  get lastJoin(): number {
    return Math.max(0, ...this.#peers.map(({ joinedAt }) => joinedAt));
  }

  /** Whether all that joined before a node, and host one of its actors, have stopped what they lost up to `time`. */
  haveYielded({ joinedAt, actors }: Announcement, time: number): boolean {
    const earlier = this.#peers.filter(
      (peer) => peer.joinedAt < joinedAt && peer.actors.some((type) => actors.includes(type)),
    );
    return earlier.every(({ address }) => (this.#yielded.get(address) ?? 0) >= time);
  }

  onChange(listener: (change: MembersChange) => void): () => void {
    // Each listener gets arrays of its own, since a user's listener may change them.
    return this.#listeners.add((makeChange) => listener(makeChange()));
  }

  #update(): void {
    const announced = this.leases.members<Announcement>(NODE_ROLE).map(({ info, owner }) => ({ ...info, owner }));
    this.#yielded = new Map();
    // A process whose lease lapsed is listed twice for a while.
    for (const { address, yieldedTo } of announced)
      this.#yielded.set(address, Math.max(yieldedTo, this.#yielded.get(address) ?? 0));
    const byId = new Map(announced.sort((a, b) => a.joinedAt - b.joinedAt).map((peer) => [peer.nodeId, peer]));
    const peers = [...byId.values()].sort((a, b) => (a.nodeId < b.nodeId ? -1 : 1));
    const joined = without(peers, this.#peers);
    const left = without(this.#peers, peers);
    if (joined.length === 0 && left.length === 0) return;
    this.#peers = peers;
    this.#rankings.clear();
    this.#listeners.emit(() => ({ joined: joined.map(memberOf), left: left.map(memberOf), members: this.members() }));
  }
}

function without(peers: readonly Peer[], others: readonly Peer[]): Peer[] {
  return peers.filter(
    (peer) => !others.some(({ address, joinedAt }) => address === peer.address && joinedAt === peer.joinedAt),
  );
}

function memberOf({ nodeId, owner, aggregates, actors }: Peer): ClusterMember {
  return { nodeId, owner, aggregates: [...aggregates], actors: [...actors] };
}
