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
export { ranked, SHARDS } from "./membership/shards.js";
export { type ConnectClusterOptions, connectCluster, type StandaloneCluster } from "./standalone.js";
export { memoryTransport } from "./transport/memory-transport.js";
export { natsTransport } from "./transport/nats-transport.js";
export type { Transport } from "./transport/transport.js";
