export {
  type DevCluster,
  type DevClusterNode,
  type DevClusterOptions,
  type DevServer,
  type DevServerOptions,
  type LaunchOptions,
  startCluster,
  startServer,
} from "@contrail-es/server";
