import { type ActorDefinition, type ActorOptions, ActorRegistry, type Actors } from "@contrail-es/actor";
import {
  CLIENT_OPTIONS,
  type Client,
  type JetStreamOptions,
  type NatsOptions,
  openBucketWithoutLog,
  openClient,
} from "@contrail-es/connection";
import type { KeyValue } from "@contrail-es/event";
import { Leases } from "@contrail-es/leases";
import {
  type CloseOptions,
  ContrailError,
  checkInteger,
  checkMilliseconds,
  checkOptions,
  closedError,
  closeOnce,
  Deadline,
  DISCONNECT_MS,
  InFlightTracker,
  Lazy,
  type Logger,
  loggerFrom,
  MAX_CALLS_IN_FLIGHT,
  runClosingSteps,
  sharedController,
  Watchdog,
  waitFrom,
  withTimeout,
} from "@contrail-es/runtime";
import type { Cluster, ClusterNode, JoinOptions } from "./cluster.js";
import { createCluster } from "./create-cluster.js";
import { natsClusterTransport } from "./transport/nats-transport.js";

/** The options of `connectCluster`: its own, and `servers` with any option of the NATS client, or a `connection`. */
export interface ConnectClusterOptions extends NatsOptions, JetStreamOptions {
  /** The processes and apps with the same namespace form one cluster: 1 to 64 letters, digits, `-` or `_`. */
  readonly namespace: string;
  /**
   * How many servers hold a copy of the leases. It defaults to as many as the namespace's log has, and without a log to
   * 3 on a cluster, and else to 1.
   */
  readonly replicas?: number | undefined;
  /** How long a process may go unheard before others take over its work. Defaults to 10 seconds; at least 100 ms. */
  readonly leaseMs?: number | undefined;
  /** Where warnings and errors go. Defaults to standard error. */
  readonly logger?: Logger | undefined;
  /** The deadline of each call that is given none. Defaults to 10 seconds. */
  readonly timeoutMs?: number | undefined;
  /** Gives up connecting when it aborts. */
  readonly signal?: AbortSignal | undefined;
}

/** A cluster that is not part of an app. It has no log, and so neither hosts nor calls aggregates. */
export interface StandaloneCluster extends Pick<Cluster, "elect" | "leaders" | "members" | "owners">, AsyncDisposable {
  /**
   * Makes this process a node, which takes its share of the ids of the actors that it hosts.
   *
   * @example
   * ```ts
   * import type { ActorDefinition, StandaloneCluster } from "contrail-es/cluster";
   * declare const cluster: StandaloneCluster;
   * declare const Counter: ActorDefinition;
   *
   * const node = await cluster.join({ hosts: [Counter] });
   * ```
   */
  join(options: JoinOptions & { readonly hosts: readonly ActorDefinition[] }): Promise<ClusterNode>;
  /**
   * `ask` and `tell`, run on the node that owns the id. A message is handled at most once. The options last given apply
   * to the actors that this process hosts.
   *
   * @example
   * ```ts
   * import type { ActorDefinition, StandaloneCluster } from "contrail-es/cluster";
   * declare const cluster: StandaloneCluster;
   * declare const Counter: ActorDefinition;
   *
   * console.log(await cluster.actor(Counter).ask("visits", "add", 1));
   * ```
   */
  actor<Definition extends ActorDefinition>(
    definition: Definition,
    options?: ActorOptions,
  ): Pick<Actors<Definition>, "ask" | "tell">;
  /**
   * Ends this process's elections, stops its actors and gives up its lease, so that others take over at once. Then it
   * closes the connection unless that is the caller's. It is safe to call again.
   *
   * @example
   * ```ts
   * import type { StandaloneCluster } from "contrail-es/cluster";
   * declare const cluster: StandaloneCluster;
   *
   * process.once("SIGTERM", () => cluster.close({ timeoutMs: 5_000 }));
   * ```
   */
  close(options?: CloseOptions): Promise<void>;
}

const OPTIONS = ["namespace", "replicas", "leaseMs", "logger", "timeoutMs", "signal", ...CLIENT_OPTIONS];

/**
 * Connects to the cluster of a namespace, which apps have as `app.cluster`. It makes one bucket for leases, and no log.
 *
 * @example
 * ```ts
 * import { connectCluster } from "contrail-es/cluster";
 *
 * await using cluster = await connectCluster({ servers: "nats://127.0.0.1:4222", namespace: "shop" });
 * await cluster.elect("reports", ({ token }) => console.log(`Leading with the token ${token}.`));
 * ```
 */
export async function connectCluster(options: ConnectClusterOptions): Promise<StandaloneCluster> {
  if (typeof options === "string") {
    // The usual error would quote the URL, with any password that it holds.
    throw new ContrailError("INVALID_INPUT", "connectCluster takes options, not a URL: pass { servers, namespace }.");
  }
  checkOptions("connectCluster", options, OPTIONS);
  const { namespace, replicas, signal, timeoutMs = 10_000, leaseMs = 10_000 } = options;
  checkMilliseconds("timeoutMs", timeoutMs);
  checkMilliseconds("leaseMs", leaseMs, 100);
  if (replicas !== undefined) checkInteger("replicas", replicas, 1, 5);
  const deadline = new Deadline(waitFrom({ signal }, timeoutMs));

  const client = await openClient(options, namespace, loggerFrom(options.logger), deadline);
  try {
    const bucket = await openBucketWithoutLog(client, "leases", replicas, deadline);
    return standaloneCluster(client, bucket, leaseMs, timeoutMs);
  } catch (error) {
    await client.close(deadline);
    throw error;
  }
}

function standaloneCluster(client: Client, bucket: KeyValue, leaseMs: number, timeoutMs: number): StandaloneCluster {
  const { logger } = client;
  const calls = new InFlightTracker(MAX_CALLS_IN_FLIGHT);
  const watchdog = new Watchdog(logger, timeoutMs);
  const context = { logger, timeoutMs, calls, watchdog };
  const actors = new ActorRegistry(context);
  const closed = sharedController();
  const leases = new Lazy(() => new Leases(bucket, leaseMs, logger).open({ timeoutMs, signal: closed.signal }));
  const running = createCluster({
    ...context,
    transport: natsClusterTransport(client),
    leases: () => leases.get(),
    actor: (definition) => actors.of(definition),
    aggregates: undefined,
  });

  async function shutDown(deadline: Deadline): Promise<void> {
    // With no leader or actor to wait for, new calls are turned away from this very moment.
    if (running.isIdle() && actors.all().length === 0) void calls.close();
    // Leaders and actors go first, since they may still need to call other actors.
    const steps = [
      () => running.withdraw(deadline),
      () => Promise.all(actors.all().map(([runtime]) => runtime.close(deadline))),
      () => calls.close(),
    ];
    await runClosingSteps(steps, deadline, logger);
    calls.abandon();
    watchdog.close();
    closed.abort(closedError());
    const disconnect = new Deadline({ timeoutMs: DISCONNECT_MS });
    const leaving = Promise.all([running.close(), leases.opened().then((opened) => opened?.close(disconnect))]);
    await withTimeout(leaving, disconnect, closedError).catch(() => {});
    await client.close(disconnect);
  }

  const { elect, leaders, members, owners, join } = running.cluster;
  return {
    elect,
    leaders,
    members,
    owners,
    join,
    actor(definition, options) {
      const routed = running.cluster.actor(definition);
      if (options !== undefined) actors.of(definition, options);
      return routed;
    },
    ...closeOnce(timeoutMs, shutDown),
  };
}
