export { findBinary } from "./binary/find-binary.js";
export { type DevCluster, type DevClusterNode, type DevClusterOptions, startCluster } from "./cluster.js";
export type { DevServer } from "./instance.js";
export type { LaunchOptions } from "./options.js";
export { type DevServerOptions, startServer, startServerWithoutBuild } from "./server.js";
