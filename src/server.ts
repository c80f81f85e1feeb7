export {
  type DevCluster,
  type DevClusterNode,
  type DevClusterOptions,
  type DevServer,
  type DevServerOptions,
  startCluster,
  startServer,
} from "@contrail-es/server";
