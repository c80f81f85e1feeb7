import { hashOf } from "@contrail-es/runtime";

/** How many shards there are. Every node must agree, so it never changes. */
export const SHARDS = 256;

/** The shard of an id. It is the same for every type, so what shares an id tends to share a node. */
export function shardOf(id: string): number {
  return hashOf(id) % SHARDS;
}

/**
 * The nodes in order of their claim to a shard, by rendezvous hashing. A node's rank depends on no other node, so when
 * one comes or goes only the shards that it wins or won change hands.
 */
export function ranked<Node extends { readonly nodeId: string }>(shard: number, nodes: readonly Node[]): Node[] {
  return nodes
    .map((node) => ({ node, score: hashOf(`${shard}/${node.nodeId}`) }))
    .sort((a, b) => b.score - a.score || (a.node.nodeId < b.node.nodeId ? -1 : 1))
    .map(({ node }) => node);
}
