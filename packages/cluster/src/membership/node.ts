import {
  ContrailError,
  checkFunction,
  checkOptions,
  Deadline,
  isPromise,
  type Logger,
  messageOf,
  type StepTimeout,
  WAIT_OPTIONS,
  type WaitOptions,
  type Watchdog,
  waitFrom,
  withoutContext,
  withTimeout,
} from "@contrail-es/runtime";
import type { ClusterNode, MembersChange } from "../cluster.js";
import { kindOf } from "../hostable.js";
import type { Host, Hosted } from "../routing/host.js";
import type { RouterParts } from "../routing/router.js";
import type { Handover } from "./handover.js";
import { type Announcement, type HostableKind, NODE_ROLE } from "./membership.js";
import { SHARDS } from "./shards.js";

/** What a node is made of. */
export interface NodeParts extends RouterParts {
  readonly nodeId: string;
  readonly hosted: Hosted;
  readonly host: Host;
  readonly handover: Handover;
  readonly logger: Logger;
  readonly watchdog: Watchdog;
  readonly timeoutMs: number;
  onLeft(): void;
}

/** Announces a host to the cluster, and gives the handle by which it leaves. */
export async function startNode(parts: NodeParts, wait: StepTimeout): Promise<ClusterNode> {
  const { nodeId, hosted, host, handover, membership, endpoint, logger, watchdog, timeoutMs } = parts;
  const { leases } = membership;
  const { address } = endpoint;
  const names = { aggregates: [...hosted.aggregates.keys()], actors: [...hosted.actors.keys()] };
  const report =
    (what: string) =>
    (error: unknown): void =>
      logger.warn(`${what}: ${messageOf(error)}`, { nodeId, error });
  const unwatch: (() => void)[] = [];
  let announced: Announcement | undefined;

  /** A node of the first release waits for only one former owner, so this node yields only once all earlier nodes have. */
  function announceYield(): void {
    const yieldedTo = membership.lastJoin;
    if (leaving || !announced || announced.yieldedTo >= yieldedTo) return;
    if (handover.isStopping || !membership.haveYielded(announced, yieldedTo)) return;
    announced = { ...announced, yieldedTo };
    // If this write fails, the lease's next renewal carries the announcement.
    leases.announce(NODE_ROLE, announced, { timeoutMs: 1 }).catch(() => {});
  }

  async function notify(listener: (change: MembersChange) => unknown, change: MembersChange): Promise<void> {
    const result = listener(change);
    if (!isPromise(result)) return;
    const returned = Promise.resolve(result);
    watchdog.watch(returned, { kind: "membership", name: "onChange", describe: () => "A listener for members" });
    await returned;
  }

  let leaving: Promise<void> | undefined;

  async function depart(deadline: Deadline): Promise<void> {
    const failure = await host.finishActors(deadline).catch((error: unknown) => error);
    await leases
      .announce(NODE_ROLE, undefined, deadline)
      .catch(report("The others will only learn by its lease that the node has left"));
    for (const stop of unwatch) stop();
    await host
      .close(deadline)
      .finally(() => handover.close(deadline))
      .finally(parts.onLeft);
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
    const earlier = leases.members<Announcement>(NODE_ROLE).filter(({ info }) => info.nodeId === nodeId);
    if (earlier.length > 0) logger.warn(`Node ${nodeId} replaces the one in ${earlier[0]?.owner}, which has not left.`);
    // Whatever the clocks say, this must be later than for every other node, including one that had this id before.
    const joinedAt = Math.max(Date.now(), membership.lastJoin + 1);
    announced = { nodeId, address, joinedAt, yieldedTo: joinedAt, ...names };
    handover.prepare();
    await leases.announce(NODE_ROLE, announced, wait);
    // After a crash and a quick restart, actors need not wait for the lease of the process that died.
    for (const { info } of earlier) endpoint.probe(info.address, () => handover.markDead(info.address));
    await withTimeout(
      handover.start(joinedAt),
      wait,
      () => new ContrailError("UNAVAILABLE", "The node could not read the others' leases in time."),
    );
    unwatch.push(leases.onChange(announceYield));
  } catch (error) {
    await leave({ timeoutMs: 1 }).catch(() => {});
    throw error;
  }

  return {
    nodeId,
    members: () => membership.members(),
    shards(of) {
      const all = (["aggregates", "actors"] as const).flatMap((kind) =>
        names[kind].map((name): [HostableKind, string] => [kind, name]),
      );
      const types: [HostableKind, string][] = of === undefined ? all : [[kindOf(of), of.name]];
      const owns = (shard: number): boolean =>
        types.some(([kind, name]) => membership.hostsOf(kind, name, shard)[0]?.address === address);
      return [...Array(SHARDS).keys()].filter(owns);
    },
    onChange(listener) {
      checkFunction("The listener", listener);
      const stop = membership.onChange(
        (change) => void withoutContext(() => notify(listener, change)).catch(report("A listener for members failed")),
      );
      unwatch.push(stop);
      return stop;
    },
    leave,
    [Symbol.asyncDispose]: () => leave(),
  };
}
