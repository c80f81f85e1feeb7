import { join } from "node:path";
import { connect, type NatsConnection } from "@nats-io/transport-node";
import type { Logger } from "contrail-es";
import { findBinary } from "../packages/server/src/binary/find-binary.js";
import { type DevCluster, planNodes, startNodes } from "../packages/server/src/cluster.js";
import { startServer } from "../packages/server/src/server.js";
import { Link, type NetworkFault } from "./link.js";

export const SERVERS: readonly number[] = [0, 1, 2];

const TRIGGER_MS = 2_000;

/** The folder in which a server keeps its data. */
export const folderOf = (dir: string, server: number): string => join(dir, `node-${server + 1}`);

/** Three servers, whose routes all run through links that can be made to fail, or else a lone server. */
export class Servers {
  private constructor(
    readonly cluster: DevCluster,
    /** By the server that dials, and then the one that listens. */
    private readonly routes: readonly (readonly Link[])[],
    private readonly direct: readonly NatsConnection[],
    private readonly monitorPorts: readonly number[],
  ) {}

  static async start(logger: Logger, dir?: string, sync = true): Promise<Servers> {
    const plans = await planNodes(SERVERS.length, { binary: await findBinary(), dir, sync, config: "", logger });
    const linksToAll = (): Promise<Link[]> => Promise.all(plans.map(({ membership }) => Link.to(membership.routePort)));
    const routes = await Promise.all(plans.map(linksToAll));
    const cluster = await startNodes(
      plans.map((plan, from) => {
        const links = routes[from] as Link[];
        // Servers also dial the address that they hear of from a third, which would bypass the links.
        const deadLink = links[from] as Link;
        deadLink.inject({ cut: true });
        const ports = links.map((link) => (link === deadLink ? plan.membership.routePort : link.port));
        return { ...plan, membership: { ...plan.membership, routes: ports, advertisedPort: deadLink.port } };
      }),
    );
    const monitorPorts = plans.map(({ membership }) => membership.monitorPort);
    return new Servers(cluster, routes, await connectToEach(cluster), monitorPorts);
  }

  static async startSingle(logger: Logger, dir: string, sync: boolean): Promise<Servers> {
    const server = Object.assign(await startServer({ dir: folderOf(dir, 0), sync, logger }), { name: "node-1" });
    const cluster = { urls: [server.url], nodes: [server], stop: server.stop, [Symbol.asyncDispose]: server.stop };
    return new Servers(cluster, [], await connectToEach(cluster), []);
  }

  /** The number of each server. */
  get all(): number[] {
    return [...this.cluster.nodes.keys()];
  }

  /** The version that the first server reports. */
  get version(): string | undefined {
    return this.direct[0]?.info?.version;
  }

  /** Injects a fault into the routes between two servers. `out` is the direction from the first to the second. */
  injectBetween(first: number, second: number, fault: NetworkFault): () => void {
    const reversed = { ...fault, held: (fault.held ?? []).map((direction) => (direction === "out" ? "back" : "out")) };
    const heals = [this.routes[first]?.[second]?.inject(fault), this.routes[second]?.[first]?.inject(reversed)];
    return () => {
      for (const heal of heals) heal?.();
    };
  }

  /**
   * The server that leads a stream according to the server `via`, and since when, or `undefined` if `via` knows of
   * none.
   */
  async leaderOf(stream: string, via: number): Promise<{ server: number; term: string } | undefined> {
    type Info = { state?: object; cluster?: { leader?: string; leader_since?: string } };
    const info = await this.#ask<Info>(via, `STREAM.INFO.${stream}`);
    if (this.all.length === 1) return info?.state && { server: 0, term: `process ${this.cluster.nodes[0]?.pid}` };
    const { leader, leader_since } = info?.cluster ?? {};
    const server = this.cluster.nodes.findIndex(({ name }) => name === leader);
    return server < 0 || !leader_since ? undefined : { server, term: `${leader} ${leader_since}` };
  }

  /**
   * The server that leads JetStream's own metadata according to the server `via`. Without that leader, no server
   * answers a read.
   */
  async metaLeader(via: number): Promise<{ server: number } | undefined> {
    if (this.all.length === 1) return { server: 0 };
    type Report = { meta_cluster?: { leader?: string } };
    const report = await fetch(`http://127.0.0.1:${this.monitorPorts[via]}/jsz`, { signal: AbortSignal.timeout(500) })
      .then((response) => response.json() as Promise<Report>)
      .catch(() => undefined);
    const server = this.cluster.nodes.findIndex(({ name }) => name === report?.meta_cluster?.leader);
    return server < 0 ? undefined : { server };
  }

  /** Makes a stream's leader hand over, to the `successor` if one is named. */
  async stepDown(stream: string, via: number, successor?: number): Promise<boolean> {
    const query = successor === undefined ? {} : { placement: { preferred: this.cluster.nodes[successor]?.name } };
    return (await this.#ask<{ success?: boolean }>(via, `STREAM.LEADER.STEPDOWN.${stream}`, query))?.success === true;
  }

  /**
   * Gives true when `via` next passes on a write to a stream, with this header if one is named, or false after two
   * seconds.
   */
  async nextWrite(stream: string, via: number, header?: string): Promise<boolean> {
    const info = await this.#ask<{ config?: { subjects: string[] } }>(via, `STREAM.INFO.${stream}`);
    const subject = info?.config?.subjects[0];
    const writes = subject === undefined ? undefined : this.direct[via]?.subscribe(subject);
    const timer = setTimeout(() => writes?.unsubscribe(), TRIGGER_MS);
    try {
      for await (const { headers } of writes ?? []) if (!header || headers?.has(header)) return true;
      return false;
    } finally {
      clearTimeout(timer);
    }
  }

  async stop(): Promise<void> {
    await Promise.all(this.direct.map((connection) => connection.close()));
    await Promise.all(this.cluster.nodes.map((node) => node.kill()));
    await this.cluster.stop();
    for (const link of this.routes.flat()) link.close();
  }

  async #ask<T>(via: number, operation: string, query: object = {}): Promise<T | undefined> {
    const asked = this.direct[via]?.request(`$JS.API.${operation}`, JSON.stringify(query), { timeout: 500 });
    const reply = await asked?.catch(() => undefined);
    return reply?.json<T>();
  }
}

function connectToEach({ urls }: DevCluster): Promise<NatsConnection[]> {
  const settings = { ignoreClusterUpdates: true, maxReconnectAttempts: -1, reconnectTimeWait: 50 };
  return Promise.all(urls.map((servers) => connect({ servers, ...settings })));
}
