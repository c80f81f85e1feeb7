export {
  type ClusterNode,
  type ClusterOptions,
  type DevCluster,
  type DevServer,
  type ServerOptions,
  startCluster,
  startServer,
} from "@contrail-es/server";
