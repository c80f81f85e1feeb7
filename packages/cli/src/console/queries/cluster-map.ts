import type { App } from "@contrail-es/app";
import { type ClusterMember, ranked, SHARDS } from "@contrail-es/cluster";
import type { Wait } from "@contrail-es/runtime";
import type { ClusterMap } from "../wire.js";

/** The live nodes and their shards, worked out as the nodes themselves do it. */
export async function clusterMap({ cluster }: App, wait: Wait): Promise<ClusterMap> {
  const [members, leaders] = await Promise.all([cluster.members(wait), cluster.leaders(wait)]);
  const hosted = (["aggregates", "actors"] as const).flatMap((kinds) =>
    [...new Set(members.flatMap((member) => member[kinds]))].sort().map((name) => {
      const hosts = members.filter((member) => member[kinds].includes(name));
      const owners = Array.from({ length: SHARDS }, (_, shard) =>
        members.indexOf(ranked(shard, hosts)[0] as ClusterMember),
      );
      return { kind: kinds.slice(0, -1), name, owners };
    }),
  );
  const nodes = members.map(({ nodeId, owner, aggregates, actors }) => ({
    nodeId,
    owner,
    hosts: [...aggregates, ...actors],
  }));
  return { nodes, hosted, leaders };
}
