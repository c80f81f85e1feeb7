import { connect, type NatsConnection } from "@nats-io/transport-node";
import type { Logger } from "contrail-es";
import { findBinary } from "../packages/server/src/binary.js";
import { type DevCluster, planNodes, startNodes } from "../packages/server/src/cluster.js";
import { Link, type Trouble } from "./link.js";

export const SERVERS: readonly number[] = [0, 1, 2];

/** Three servers with fsync, whose routes all run through links that can be made to fail. */
export class Servers {
  private constructor(
    readonly cluster: DevCluster,
    /** By the server that dials, and then the one that listens. */
    private readonly routes: readonly (readonly Link[])[],
    private readonly direct: readonly NatsConnection[],
    private readonly monitorPorts: readonly number[],
  ) {}

  static async start(logger: Logger, dir?: string): Promise<Servers> {
    const plans = await planNodes(SERVERS.length, { binary: await findBinary(), dir, sync: true, config: "", logger });
    const linksToAll = (): Promise<Link[]> => Promise.all(plans.map(({ membership }) => Link.to(membership.routePort)));
    const routes = await Promise.all(plans.map(linksToAll));
    const cluster = await startNodes(
      plans.map((plan, from) => {
        const links = routes[from] as Link[];
        // Servers also dial the address that they hear of from a third, which would bypass the links.
        const nowhere = links[from] as Link;
        nowhere.suffer({ cut: true });
        const ports = links.map((link) => (link === nowhere ? plan.membership.routePort : link.port));
        return { ...plan, membership: { ...plan.membership, routes: ports, advertisedPort: nowhere.port } };
      }),
    );
    const settings = { ignoreClusterUpdates: true, maxReconnectAttempts: -1, reconnectTimeWait: 50 };
    const direct = await Promise.all(cluster.urls.map((servers) => connect({ servers, ...settings })));
    const monitorPorts = plans.map(({ membership }) => membership.monitorPort);
    return new Servers(cluster, routes, direct, monitorPorts);
  }

  /** Troubles all that passes between two servers. `out` is the way from the first to the second. */
  between(first: number, second: number, trouble: Trouble): () => void {
    const reversed = { ...trouble, held: (trouble.held ?? []).map((way) => (way === "out" ? "back" : "out")) };
    const ends = [this.routes[first]?.[second]?.suffer(trouble), this.routes[second]?.[first]?.suffer(reversed)];
    return () => {
      for (const end of ends) end?.();
    };
  }

  /** The server that leads a stream by the word of `via`, and since when, or `undefined` if it knows of none. */
  async leaderOf(stream: string, via: number): Promise<{ server: number; term: string } | undefined> {
    type Info = { cluster?: { leader?: string; leader_since?: string } };
    const { leader, leader_since } = (await this.#ask<Info>(via, `STREAM.INFO.${stream}`))?.cluster ?? {};
    const server = this.cluster.nodes.findIndex(({ name }) => name === leader);
    return server < 0 || !leader_since ? undefined : { server, term: `${leader} ${leader_since}` };
  }

  /** The server that leads JetStream's own metadata by the word of `via`. Without one, no server answers a read. */
  async metaLeader(via: number): Promise<{ server: number } | undefined> {
    type Report = { meta_cluster?: { leader?: string } };
    const report = await fetch(`http://127.0.0.1:${this.monitorPorts[via]}/jsz`, { signal: AbortSignal.timeout(500) })
      .then((response) => response.json() as Promise<Report>)
      .catch(() => undefined);
    const server = this.cluster.nodes.findIndex(({ name }) => name === report?.meta_cluster?.leader);
    return server < 0 ? undefined : { server };
  }

  /** Makes a stream's leader hand over, to the `heir` if one is named. */
  async stepDown(stream: string, via: number, heir?: number): Promise<boolean> {
    const query = heir === undefined ? {} : { placement: { preferred: this.cluster.nodes[heir]?.name } };
    return (await this.#ask<{ success?: boolean }>(via, `STREAM.LEADER.STEPDOWN.${stream}`, query))?.success === true;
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
