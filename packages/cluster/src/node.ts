import {
  checkFunction,
  checkOptions,
  Deadline,
  type Logger,
  messageOf,
  sharedController,
  WAIT_OPTIONS,
  type Wait,
  type WaitOptions,
  waitFrom,
} from "@contrail-es/event";
import type { ClusterNode } from "./cluster.js";
import type { Host, Hosted } from "./host.js";
import { kindOf } from "./hostable.js";
import { type Announcement, type Kind, NODE_ROLE } from "./membership.js";
import type { Route } from "./router.js";
import { SHARDS } from "./shards.js";

/** What a node is made of. */
export interface NodeParts extends Route {
  readonly nodeId: string;
  readonly hosted: Hosted;
  readonly host: Host;
  readonly logger: Logger;
  readonly timeoutMs: number;
  onLeft(): void;
}

/** Announces a host to the cluster, and gives the handle by which it leaves. */
export async function startNode(parts: NodeParts, wait: Wait): Promise<ClusterNode> {
  const { nodeId, hosted, host, membership, endpoint, logger, timeoutMs } = parts;
  const { leases } = membership;
  const { address } = endpoint;
  const names = { aggregates: [...hosted.aggregates.keys()], actors: [...hosted.actors.keys()] };
  const report =
    (what: string) =>
    (error: unknown): void =>
      logger.warn(`${what}: ${messageOf(error)}`, { nodeId, error });
  // Ends the waits for stuck actors, whose timers would hold the process open.
  const departing = sharedController();
  const { signal } = departing;
  let announced: Announcement | undefined;

  /** Stops the actors that have moved, and says so. A stuck one holds up its new owner only until the deadline. */
  async function handOver(): Promise<void> {
    const yieldedTo = membership.lastJoin;
    await host.releaseActors({ timeoutMs, signal }).catch((error: unknown) => {
      if (!signal.aborted) report("Actors that moved away were not all stopped")(error);
    });
    if (signal.aborted || !announced || announced.yieldedTo >= yieldedTo) return;
    announced = { ...announced, yieldedTo };
    // If this fails, the next renewal carries it.
    await leases.announce(NODE_ROLE, announced, { timeoutMs, signal }).catch(() => {});
  }
  const releaseActors = (): void => void handOver();

  let lease = leases.mine;
  const unwatch = [
    membership.onChange(releaseActors),
    leases.onChange(() => {
      // Without its lease this node may be replaced at any moment, and not hear of it.
      if (lease !== undefined && leases.mine !== lease) releaseActors();
      lease = leases.mine;
    }),
  ];
  let leaving: Promise<void> | undefined;

  async function depart(deadline: Wait): Promise<void> {
    departing.abort();
    const failure = await host.finishActors(deadline).catch((error: unknown) => error);
    await leases
      .announce(NODE_ROLE, undefined, deadline)
      .catch(report("The others will only learn by its lease that the node has left"));
    for (const stop of unwatch) stop();
    await host.close(deadline).finally(parts.onLeft);
    if (failure) throw failure;
  }

  async function leave(options: WaitOptions = {}): Promise<void> {
    checkOptions("leave", options, WAIT_OPTIONS);
    if (leaving) return leaving.catch(() => {});
    leaving = depart(new Deadline(waitFrom(options, timeoutMs)));
    return leaving;
  }

  try {
    await leases.refresh(wait);
    // Later than every other node, such as one that had this id before, whatever the clocks say.
    const earlier = leases.members<Announcement>(NODE_ROLE).filter(({ info }) => info.nodeId === nodeId);
    if (earlier.length > 0) logger.warn(`Node ${nodeId} replaces the one in ${earlier[0]?.owner}, which has not left.`);
    const joinedAt = Math.max(Date.now(), membership.lastJoin + 1);
    announced = { nodeId, address, joinedAt, yieldedTo: joinedAt, ...names };
    await leases.announce(NODE_ROLE, announced, wait);
  } catch (error) {
    await leave({ timeoutMs: 1 }).catch(() => {});
    throw error;
  }

  return {
    nodeId,
    members: () => membership.members(),
    shards(of) {
      const all = (["aggregates", "actors"] as const).flatMap((kind) =>
        names[kind].map((name): [Kind, string] => [kind, name]),
      );
      const types: [Kind, string][] = of === undefined ? all : [[kindOf(of), of.name]];
      const owns = (shard: number): boolean =>
        types.some(([kind, name]) => membership.hostsOf(kind, name, shard)[0]?.address === address);
      return [...Array(SHARDS).keys()].filter(owns);
    },
    onChange(listener) {
      checkFunction("The listener", listener);
      const stop = membership.onChange(
        (change) => void (async () => listener(change))().catch(report("A listener for members failed")),
      );
      unwatch.push(stop);
      return stop;
    },
    leave,
    [Symbol.asyncDispose]: () => leave(),
  };
}
