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
export { memoryClusterTransport } from "./transport/memory-transport.js";
export { natsClusterTransport } from "./transport/nats-transport.js";
export type { ClusterTransport } from "./transport/transport.js";
