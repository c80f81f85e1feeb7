import type { Logger } from "@contrail-es/runtime";
import type { StreamInfo } from "@nats-io/jetstream";
import type { NatsConnection } from "@nats-io/transport-node";
import { isFromLeader } from "../freshness/leadership.js";

// A server that is cut off from the others keeps its clients, though it can reach no leader for them.
const NO_LEADER_MS = 2_000;
const ASK_EVERY_MS = 250;
const ANSWER_MS = 1_000;
const KEEP_PROBES_MS = 10_000;
const MAX_BLIND_RECONNECT_MS = 60_000;

/** How a connection that Contrail made can reach the other servers. */
export interface Redialler {
  /** Opens a second connection, to this server alone. */
  open(address: string): Promise<NatsConnection>;
  /** Has the next reconnect go to this server. */
  prefer(address: string): void;
}

/**
 * Moves a connection off a server through which no leader answers. A move loses what is in flight, and gains nothing if
 * there is no leader anywhere, as on a cluster that is full. So the other servers are asked first, each over a
 * connection of its own that is kept while the trouble lasts.
 */
export class Failover {
  readonly #probes = new Map<string, Promise<NatsConnection>>();
  #noLeaderSince: number | undefined;
  #askAfter = 0;
  #blindReconnectMs = NO_LEADER_MS;
  #probeTimer: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(
    private readonly connection: NatsConnection,
    private readonly redialler: Redialler,
    private readonly logger: Logger,
  ) {}

  /** Notes that a leader with a majority has answered through this server. */
  noteLeaderAnswered(): void {
    this.#noLeaderSince = undefined;
    this.#blindReconnectMs = NO_LEADER_MS;
  }

  noteReconnected(): void {
    this.#noLeaderSince = undefined;
  }

  /** Notes that no leader has answered. `infoSubject` is where to ask for that stream's info. */
  noteNoLeader(infoSubject: string): void {
    const now = performance.now();
    this.#noLeaderSince ??= now;
    if (now - this.#noLeaderSince < NO_LEADER_MS || now < this.#askAfter || this.#isClosed) return;
    this.#askAfter = Infinity;
    void this.#tryOtherServers(infoSubject, this.#noLeaderSince).finally(() => {
      this.#askAfter = performance.now() + ASK_EVERY_MS;
    });
  }

  close(): void {
    this.#isClosed = true;
    this.#closeProbes();
  }

  async #tryOtherServers(infoSubject: string, since: number): Promise<void> {
    const here = this.connection.getServer();
    const others = this.connection.getServers().filter(({ listen }) => listen !== here);
    clearTimeout(this.#probeTimer);
    this.#probeTimer = setTimeout(() => this.#closeProbes(), KEEP_PROBES_MS).unref();
    let reachedAnother = false;
    const ask = async (address: string): Promise<string> => {
      const probe = await this.#probe(address);
      reachedAnother = true;
      const info = (await probe.request(infoSubject, "", { timeout: ANSWER_MS })).json<StreamInfo>();
      if (!info.config || !isFromLeader(info)) throw new Error("no leader");
      return address;
    };
    // The round has a time limit, so that a frozen server cannot delay the next round, in which another may have a
    // leader.
    const found = await new Promise<string | undefined>((resolve) => {
      setTimeout(() => resolve(undefined), ANSWER_MS).unref();
      Promise.any(others.map(({ listen }) => ask(listen))).then(resolve, () => resolve(undefined));
    });
    if (this.#noLeaderSince !== since || this.#isClosed) return;
    if (found) this.redialler.prefer(found);
    else if (reachedAnother || performance.now() - since < this.#blindReconnectMs) return;
    // With no other server to ask, as behind a load balancer, all that is left is to reconnect blindly, ever more
    // rarely.
    else this.#blindReconnectMs = Math.min(MAX_BLIND_RECONNECT_MS, 2 * this.#blindReconnectMs);
    this.#noLeaderSince = undefined;
    this.logger.warn(`NATS at ${here} reaches no leader. Trying another server.`);
    this.connection.reconnect().catch(() => {});
  }

  #probe(address: string): Promise<NatsConnection> {
    let probe = this.#probes.get(address);
    if (!probe) {
      probe = this.redialler.open(address);
      this.#probes.set(address, probe);
      const forget = (): unknown => this.#probes.get(address) === probe && this.#probes.delete(address);
      probe.then((opened) => opened.closed()).then(forget, forget);
    }
    return probe;
  }

  #closeProbes(): void {
    clearTimeout(this.#probeTimer);
    for (const probe of this.#probes.values()) probe.then((opened) => opened.close()).catch(() => {});
    this.#probes.clear();
  }
}
