export { findBinary } from "./binary.js";
export { type ClusterNode, type ClusterOptions, type DevCluster, startCluster } from "./cluster.js";
export type { DevServer } from "./instance.js";
export { type ServerOptions, startServer } from "./server.js";
