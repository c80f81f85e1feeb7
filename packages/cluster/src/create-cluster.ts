import { randomUUID } from "node:crypto";
import type { ActorDefinition, ActorRuntime } from "@contrail-es/actor";
import type { AggregateDefinition, AggregateRuntime } from "@contrail-es/aggregate";
import type { Log } from "@contrail-es/event";
import type { Leases } from "@contrail-es/leases";
import {
  ContrailError,
  checkFunction,
  checkName,
  createCallRunner,
  type Deadline,
  InFlightTracker,
  invalidInput,
  Lazy,
  type Logger,
  messageOf,
  type StepTimeout,
  type Wait,
  type Watchdog,
} from "@contrail-es/runtime";
import type { Cluster, ClusterNode, Election, Hostable } from "./cluster.js";
import { ELECTION_PREFIX, runElection } from "./election.js";
import { kindOf } from "./hostable.js";
import { Handover } from "./membership/handover.js";
import { Membership } from "./membership/membership.js";
import { startNode } from "./membership/node.js";
import { SHARDS } from "./membership/shards.js";
import { DECLINED, Host, type Hosted } from "./routing/host.js";
import { LocalActors } from "./routing/local-actors.js";
import { routedActors, routedAggregates } from "./routing/routed-handles.js";
import { Router, type RouterParts } from "./routing/router.js";
import { Endpoint } from "./transport/endpoint.js";
import { answerFrame } from "./transport/protocol.js";
import type { ClusterTransport } from "./transport/transport.js";

/** What a cluster needs from the app that it is part of, or from `connectCluster`. */
export interface ClusterContext {
  readonly transport: ClusterTransport;
  readonly logger: Logger;
  readonly watchdog: Watchdog;
  readonly timeoutMs: number;
  /** Counts callers' work. */
  readonly calls: InFlightTracker;
  leases(): Promise<Leases>;
  actor(definition: ActorDefinition): ActorRuntime;
  /** What aggregates need. A cluster that is not part of an app has no log, and so no aggregates. */
  readonly aggregates: { readonly log: Log; runtimeOf(definition: AggregateDefinition): AggregateRuntime } | undefined;
}

/** A cluster, and the two steps in which it is closed. */
export interface RunningCluster {
  readonly cluster: Cluster;
  readonly localActors: LocalActors;
  /** This process's node, if it has joined. */
  node(): Promise<ClusterNode | undefined>;
  /** Whether this process is no node and stands for no election. */
  isIdle(): boolean;
  /** Ends this process's elections and its node. Its own routed calls still work. */
  withdraw(deadline: Deadline): Promise<void>;
  close(): Promise<void>;
}

/** This process's part in the cluster. Nothing is opened until it is used. */
export function createCluster(context: ClusterContext): RunningCluster {
  const { logger, watchdog, timeoutMs, calls } = context;
  const call = createCallRunner(calls, timeoutMs);
  const starting = new InFlightTracker();
  const elections = new Set<Election>();
  let node: Promise<ClusterNode> | undefined;
  let host: Host | undefined;
  let knownMembers: Membership | undefined;

  const membership = new Lazy(async () => (knownMembers = new Membership(await context.leases())));
  const routerParts = new Lazy(async (): Promise<RouterParts> => {
    const members = await membership.get();
    await endpoint.open({ timeoutMs });
    return { endpoint, membership: members };
  });
  const router = new Router(
    () => routerParts.get(),
    (wait) => aggregatesOf(context).log.lastSequence(wait),
    calls,
    timeoutMs,
  );
  const endpoint: Endpoint = new Endpoint(
    context.transport,
    {
      onRequest: (from, attempt, request) =>
        host ? host.onRequest(from, attempt, request) : endpoint.send(from, answerFrame(attempt.call, DECLINED)),
      onAnswer: (...answer) => router.onAnswer(...answer),
      onUndelivered: (...failure) => router.onUndelivered(...failure),
      onRefused: (...refusal) => router.onRefused(...refusal),
    },
    logger,
  );

  async function freshMembership(wait: Wait): Promise<Membership> {
    const members = await membership.get();
    await members.leases.refresh(wait);
    return members;
  }

  async function join(nodeId: string, hosted: Hosted, wait: StepTimeout): Promise<ClusterNode> {
    const parts = await routerParts.get();
    const handover = new Handover({
      nodeId,
      address: endpoint.address,
      actors: hosted.actors,
      membership: parts.membership,
      logger,
      timeoutMs,
    });
    host = new Host(hosted, endpoint, handover);
    const onLeft = (): void => {
      host = node = undefined;
    };
    return startNode({ ...parts, nodeId, hosted, host, handover, logger, watchdog, timeoutMs, onLeft }, wait);
  }

  const cluster: Cluster = {
    join: (options) =>
      call("join", options, ["nodeId", "hosts"], (wait) => {
        const { nodeId = randomUUID().slice(0, 8), hosts } = options;
        checkName("nodeId", nodeId, 128);
        const hosted = hostedFrom(hosts, context);
        if (node)
          throw new ContrailError(
            "INVALID_INPUT",
            "This process is already a node. Leave first, or list all that it hosts in one join.",
          );
        node = starting.run(() => join(nodeId, hosted, wait));
        node.catch(() => {
          node = undefined;
        });
        return node;
      }),

    // The owner's schemas hold at run time what the definitions' types promise.
    aggregate: ((definition) => routedAggregates(definition, router, timeoutMs)) as Cluster["aggregate"],
    actor: ((definition) => routedActors(definition, router, timeoutMs)) as Cluster["actor"],

    elect: (name, lead, options = {}) =>
      call("elect", options, [], (wait) =>
        starting.run(async () => {
          checkName("The name of an election", name, 256);
          checkFunction("What a leader runs", lead);
          const leases = await context.leases();
          const election = await runElection(
            { name, lead, leases, logger, watchdog, timeoutMs, onStopped: (stopped) => elections.delete(stopped) },
            wait,
          );
          elections.add(election);
          return election;
        }),
      ),

    members: (options = {}) => call("members", options, [], async (wait) => (await freshMembership(wait)).members()),

    owners: (of, options = {}) =>
      call("owners", options, [], async (wait) => {
        const kind = kindOf(of);
        const members = await freshMembership(wait);
        return [...Array(SHARDS).keys()].flatMap((shard) => members.hostsOf(kind, of.name, shard)[0]?.nodeId ?? []);
      }),

    leaders: (options = {}) =>
      call("leaders", options, [], async (wait) => {
        const holders = await (await context.leases()).holders(ELECTION_PREFIX, wait);
        return holders.map(({ name, owner, token }) => ({ name: name.slice(ELECTION_PREFIX.length), owner, token }));
      }),
  };

  return {
    cluster,
    localActors: new LocalActors({ router, logger, timeoutMs, host: () => host, membership: () => knownMembers }),
    node: async () => node?.catch(() => undefined),
    isIdle: () => !node && elections.size === 0,
    async withdraw(deadline) {
      await starting.close();
      const timeLeft = (): { timeoutMs: number } => ({ timeoutMs: Math.max(1, deadline.timeoutMs) });
      const report = (error: unknown): void => logger.warn(messageOf(error));
      await Promise.all([...elections].map((election) => election.stop(timeLeft()).catch(report)));
      await (await node)?.leave(timeLeft()).catch(report);
    },
    async close() {
      if (await routerParts.opened()) endpoint.close();
    },
  };
}

function aggregatesOf({ aggregates }: ClusterContext): NonNullable<ClusterContext["aggregates"]> {
  if (aggregates) return aggregates;
  const message = "Aggregates need the log, which connectCluster does not open. Use connect() and app.cluster.";
  throw new ContrailError("INVALID_INPUT", message);
}

function hostedFrom(hosts: readonly Hostable[], context: ClusterContext): Hosted {
  if (!Array.isArray(hosts)) throw invalidInput("hosts", "an array of aggregates and actors", hosts);
  const aggregates = new Map<string, () => AggregateRuntime>();
  const actors = new Map<string, ActorDefinition>();
  for (const definition of hosts) {
    if (kindOf(definition) === "actors") actors.set(definition.name, definition as ActorDefinition);
    else {
      const { runtimeOf } = aggregatesOf(context);
      aggregates.set(definition.name, () => runtimeOf(definition));
    }
  }
  if (aggregates.size + actors.size < new Set(hosts).size)
    throw new ContrailError("INVALID_INPUT", "hosts lists two definitions with one name.");
  return { aggregates, actors: new Map([...actors].map(([name, definition]) => [name, context.actor(definition)])) };
}
