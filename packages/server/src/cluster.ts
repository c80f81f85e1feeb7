import { join } from "node:path";
import { checkInteger, checkOptions } from "@contrail-es/runtime";
import { findBinary } from "./binary/find-binary.js";
import { clusterFormed } from "./cluster-formed.js";
import { hasJetStream } from "./config.js";
import { type DevServer, type ServerPlan, startInstance } from "./instance.js";
import { type LaunchOptions, launchSettings } from "./options.js";
import { reservePort, retryingCollisions } from "./os/ports.js";

/** The options of `startCluster`. Each node keeps its data in a folder of its own under `dir`. */
export interface DevClusterOptions extends LaunchOptions {
  /** How many servers to start, from 2 to 5. Defaults to 3. */
  readonly size?: number | undefined;
}

/** One server of a cluster. Its `restart()` does not wait for an election, since its peers may be down. */
export interface DevClusterNode extends DevServer {
  /** Its `server_name`, by which JetStream names leaders and replicas. */
  readonly name: string;
}

/** A cluster of nats-servers on loopback. */
export interface DevCluster extends AsyncDisposable {
  /** Where clients connect, in the order of `nodes`. */
  readonly urls: string[];
  readonly nodes: readonly DevClusterNode[];
  /**
   * Stops every node.
   *
   * @example
   * ```ts
   * import { startCluster } from "contrail-es/server";
   *
   * const cluster = await startCluster();
   * await cluster.stop();
   * ```
   */
  stop(): Promise<void>;
}

/**
 * Starts a real cluster on loopback, for development and tests. Resolves once a stream can be replicated to every node.
 *
 * @example
 * ```ts
 * import { connect } from "contrail-es";
 * import { startCluster } from "contrail-es/server";
 *
 * await using cluster = await startCluster({ size: 3 });
 * await using app = await connect({ servers: cluster.urls, namespace: "shop" });
 * await cluster.nodes[0]?.kill(); // The app goes on with the other two.
 * ```
 */
export async function startCluster(options: DevClusterOptions = {}): Promise<DevCluster> {
  checkOptions("startCluster", options, ["size", "dir", "sync", "config", "logger"]);
  const { size = 3 } = options;
  checkInteger("size", size, 2, 5);
  const settings = launchSettings(options, true);
  const binary = await findBinary(settings.logger);
  return retryingCollisions(async () => startNodes(await planNodes(size, { ...settings, binary })));
}

/** The plan of a server that is part of a cluster. */
export type NodePlan = ServerPlan & Required<Pick<ServerPlan, "membership">>;

/** Reserves ports and routes every node to every other. A fault test can change the routes before `startNodes`. */
export async function planNodes(size: number, shared: Omit<ServerPlan, "port" | "releasePorts">): Promise<NodePlan[]> {
  const reserved = await Promise.all(
    Array.from({ length: size }, () => Promise.all([reservePort(), reservePort(), reservePort()])),
  );
  const routePorts = reserved.map(([, route]) => route.port);
  return reserved.map((ports, index) => {
    const [client, route, monitor] = ports;
    const name = `node-${index + 1}`;
    return {
      ...shared,
      dir: shared.dir && join(shared.dir, name),
      port: client.port,
      // Its own route is listed too, since JetStream takes the number of routes for the size of the cluster.
      membership: { name, routePort: route.port, monitorPort: monitor.port, routes: routePorts },
      releasePorts() {
        for (const port of ports) port.release();
      },
    };
  });
}

/** Starts the planned nodes, and waits for them to form a cluster. If any fails, none is left running. */
export async function startNodes(plans: readonly NodePlan[]): Promise<DevCluster> {
  const starts = plans.map(async (plan) => {
    const { server, exited } = await startInstance(plan);
    return { node: Object.assign(server, { name: plan.membership.name }), exited };
  });
  const started = (await Promise.allSettled(starts)).flatMap((start) => ("value" in start ? [start.value] : []));
  const nodes = started.map(({ node }) => node);
  const urls = nodes.map((node) => node.url);
  const stop = async (): Promise<void> => {
    await Promise.all(nodes.map((node) => node.stop()));
  };

  const failed = new AbortController();
  for (const { exited } of started) void exited.then((error) => failed.abort(error));
  try {
    await Promise.all(starts);
    const monitorPorts = plans.map((plan) => plan.membership.monitorPort);
    const jetStream = plans.every((plan) => hasJetStream(plan.config));
    await clusterFormed({ urls, monitorPorts, jetStream }, failed.signal);
  } catch (error) {
    await stop();
    throw error;
  }
  return { urls, nodes, stop, [Symbol.asyncDispose]: stop };
}
