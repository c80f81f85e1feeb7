import type { AppProcess } from "./app-process.js";
import type { Disk } from "./disk.js";
import type { NetworkFault } from "./link.js";
import type { Random } from "./random.js";
import { SERVERS, type Servers } from "./servers.js";

export const LOG = "contrail-events-faults";
export const KEYS = "KV_contrail-keys-faults";
export const STREAMS: readonly string[] = [
  LOG,
  ...["leases", "checkpoints", "views", "snapshots"].map((purpose) => `KV_contrail-${purpose}-faults`),
];

/**
 * Which server, app or stream a fault hits, and how hard. All of it is drawn beforehand, so that a seed always gives
 * the same faults.
 */
export interface FaultParameters {
  readonly server: number;
  readonly other: number;
  readonly app: number;
  readonly stream: string;
  readonly direction: "out" | "back";
  readonly delayMs: number;
  readonly jumpMs: number;
}

export function drawFaultParameters(random: Random, apps: number): FaultParameters {
  const server = random.pick(SERVERS);
  return {
    server,
    other: random.pick(SERVERS.filter((each) => each !== server)),
    app: random.between(0, apps - 1),
    stream: random.pick([LOG, LOG, ...STREAMS]),
    direction: random.pick(["out", "back"] as const),
    delayMs: random.between(20, 600),
    jumpMs: random.pick([-1, 1]) * random.pick([2_000, 60_000, 86_400_000]),
  };
}

/** What faults act on. */
export interface SystemUnderTest {
  readonly servers: Servers;
  readonly apps: readonly AppProcess[];
  /** The disk of each server, in a run with power cuts. */
  readonly disks: readonly Disk[];
  /** The streams that the apps use. */
  readonly streams: readonly string[];
}

type Heal = () => unknown;

/** Starts a fault and returns the function that heals it, or `undefined` if its target was not available. */
export type Fault = (
  system: SystemUnderTest,
  parameters: FaultParameters,
) => Heal | undefined | Promise<Heal | undefined>;

// Processes that are dead or frozen. A second fault skips them.
const downProcesses = new Set<object>();

async function takeDown<T extends object>(
  targets: readonly (T | undefined)[],
  start: (target: T) => unknown,
  heal: (target: T) => unknown,
): Promise<Heal | undefined> {
  const free = targets.filter((target): target is T => target !== undefined && !downProcesses.has(target));
  if (free.length === 0) return undefined;
  for (const target of free) downProcesses.add(target);
  await Promise.all(free.map(start));
  return async () => {
    await Promise.all(free.map(heal));
    for (const target of free) downProcesses.delete(target);
  };
}

const killServers = ({ servers }: SystemUnderTest, which: readonly number[]): Promise<Heal | undefined> =>
  takeDown(
    which.map((server) => servers.cluster.nodes[server]),
    (node) => node.kill(),
    (node) => node.restart(),
  );

function isolate({ servers }: SystemUnderTest, server: number, fault: NetworkFault): Heal {
  const heals = SERVERS.filter((other) => other !== server).map((other) => servers.injectBetween(server, other, fault));
  return () => heals.map((heal) => heal());
}

/** The faults that take one server away and leave the other two together. */
export const MINORITY_FAULTS = {
  "server killed": (system, { server }) => killServers(system, [server]),
  "server frozen": ({ servers }, { server }) =>
    takeDown(
      [servers.cluster.nodes[server]],
      ({ pid }) => process.kill(pid, "SIGSTOP"),
      ({ pid }) => process.kill(pid, "SIGCONT"),
    ),
  "server cut off": (system, { server }) => isolate(system, server, { cut: true }),
  "server silently cut off": (system, { server }) => isolate(system, server, { held: ["out", "back"] }),
} satisfies Record<string, Fault>;

/** Every kind of fault. */
export const FAULTS: Readonly<Record<string, Fault>> = {
  ...MINORITY_FAULTS,
  "all servers killed": (system) => killServers(system, SERVERS),
  "leader stepped down": async ({ servers }, { stream, server }) =>
    (await servers.stepDown(stream, server)) ? () => {} : undefined,
  "route cut": ({ servers }, { server, other }) => servers.injectBetween(server, other, { cut: true }),
  "route one-way": ({ servers }, { server, other }) => servers.injectBetween(server, other, { held: ["out"] }),
  "route delayed": ({ servers }, { server, other, delayMs }) => servers.injectBetween(server, other, { delayMs }),
  "app killed": ({ apps }, { app }) =>
    takeDown(
      [apps[app]],
      (target) => target.kill(),
      (target) => target.start(),
    ),
  "app frozen": ({ apps }, { app }) =>
    takeDown(
      [apps[app]],
      (target) => target.signal("SIGSTOP"),
      (target) => target.signal("SIGCONT"),
    ),
  "app link cut": ({ apps }, { app }) => apps[app]?.injectNetworkFault({ cut: true }),
  "app link one-way": ({ apps }, { app, direction }) => apps[app]?.injectNetworkFault({ held: [direction] }),
  "app link delayed": ({ apps }, { app, delayMs }) => apps[app]?.injectNetworkFault({ delayMs }),
  "acknowledgements dropped": ({ apps }, { app }) => apps[app]?.dropAcknowledgements(),
  "clock jumped"({ apps }, { app, jumpMs }) {
    apps[app]?.setClockOffset(jumpMs);
    return () => apps[app]?.setClockOffset(0);
  },
};
