export type {
  Cluster,
  ClusterMember,
  ClusterNode,
  Election,
  Hostable,
  JoinOptions,
  Leader,
  Leadership,
  MembersChange,
} from "./cluster.js";
export { createCluster } from "./create-cluster.js";
export { memoryTransport } from "./memory-transport.js";
export { natsTransport } from "./nats-transport.js";
export { ranked, SHARDS } from "./shards.js";
export type { Transport } from "./transport.js";
