import type { Leases } from "@contrail-es/leases";
import { hashOf } from "@contrail-es/runtime";
import { type Announcement, NODE_ROLE } from "./membership.js";
import { SHARDS, shardOf } from "./shards.js";

/** The role under which a node says where it may have live actors. It outlasts the node's own role. */
export const HOLDINGS_ROLE = "actors";

/** Where a node may have live actors of one type. */
export interface Holding {
  readonly type: string;
  /** One hexadecimal digit for every four shards, with the lowest shard in the lowest bit. */
  readonly shards: string;
  /** The hashes of ids outside those shards, whose actors are still stopping. */
  readonly stopping: readonly number[];
}

/** What a node announces under `HOLDINGS_ROLE`. */
export interface Holdings {
  readonly address: string;
  readonly nodeId: string;
  readonly types: readonly Holding[];
}

/** Another node that may have live actors of one type. */
export interface Holder extends Holding, Omit<Holdings, "types"> {
  /** False for a node of the first release, which says only whether it has stopped all that it lost. */
  readonly listsIds: boolean;
}

const ALL_SHARDS = "f".repeat(SHARDS / 4);

/** A holding of some shards and some ids besides. Past `maxIds`, it covers the whole shards of those ids. */
export function holdingOf(
  type: string,
  owned: ReadonlySet<number>,
  stopping: readonly string[],
  maxIds: number,
): Holding {
  const fits = stopping.length <= maxIds;
  const shards = fits ? owned : new Set([...owned, ...stopping.map(shardOf)]);
  const digit = (_: unknown, at: number): string =>
    [0, 1, 2, 3].reduce((bits, bit) => (shards.has(4 * at + bit) ? bits | (1 << bit) : bits), 0).toString(16);
  return {
    type,
    shards: Array.from({ length: SHARDS / 4 }, digit).join(""),
    stopping: fits ? stopping.map(hashOf) : [],
  };
}

/** Whether a holding covers an id. */
export function covers({ shards, stopping }: Holding, id: string): boolean {
  const shard = shardOf(id);
  const digit = Number.parseInt(shards.charAt(shard >> 2), 16);
  return (digit & (1 << (shard & 3))) !== 0 || (stopping.length > 0 && stopping.includes(hashOf(id)));
}

/** What all nodes but this one may hold, as far as this process has heard. */
export function otherHolders(leases: Leases, self: Pick<Announcement, "address" | "joinedAt">): Holder[] {
  const announced = leases.members<Holdings>(HOLDINGS_ROLE).map(({ info }) => info);
  const holders = announced.flatMap(({ address, nodeId, types }) =>
    types.map((holding): Holder => ({ ...holding, address, nodeId, listsIds: true })),
  );
  for (const { info } of leases.members<Announcement>(NODE_ROLE)) {
    const { address, nodeId, actors, yieldedTo } = info;
    if (yieldedTo >= self.joinedAt || announced.some((holdings) => holdings.address === address)) continue;
    holders.push(
      ...actors.map((type) => ({ type, shards: ALL_SHARDS, stopping: [], address, nodeId, listsIds: false })),
    );
  }
  return holders.filter(({ address }) => address !== self.address);
}
