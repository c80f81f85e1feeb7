import type { AppProcess } from "./app-process.js";
import type { Disk } from "./disk.js";
import type { Trouble } from "./link.js";
import type { Random } from "./random.js";
import { SERVERS, type Servers } from "./servers.js";

export const LOG = "contrail-events-faults";
export const KEYS = "KV_contrail-keys-faults";
export const STREAMS: readonly string[] = [
  LOG,
  ...["leases", "checkpoints", "views", "snapshots"].map((purpose) => `KV_contrail-${purpose}-faults`),
];

/** Whom a fault strikes, and how hard. It is all drawn beforehand, so that a seed always gives the same faults. */
export interface Aim {
  readonly server: number;
  readonly other: number;
  readonly app: number;
  readonly stream: string;
  readonly way: "out" | "back";
  readonly delayMs: number;
  readonly jumpMs: number;
}

export function aimFrom(random: Random, apps: number): Aim {
  const server = random.pick(SERVERS);
  return {
    server,
    other: random.pick(SERVERS.filter((each) => each !== server)),
    app: random.between(0, apps - 1),
    stream: random.pick([LOG, LOG, ...STREAMS]),
    way: random.pick(["out", "back"] as const),
    delayMs: random.between(20, 600),
    jumpMs: random.pick([-1, 1]) * random.pick([2_000, 60_000, 86_400_000]),
  };
}

/** What faults act on. */
export interface World {
  readonly servers: Servers;
  readonly apps: readonly AppProcess[];
  /** The disk of each server, in a run with power cuts. */
  readonly disks: readonly Disk[];
  /** The streams that the apps use. */
  readonly streams: readonly string[];
}

type End = () => unknown;

/** Starts a fault and gives what ends it, or gives `undefined` if there was nothing to strike. */
export type Fault = (world: World, aim: Aim) => End | undefined | Promise<End | undefined>;

// Processes that are dead or frozen. A second fault passes over them.
const struck = new Set<object>();

async function exclusive<T extends object>(
  targets: readonly (T | undefined)[],
  start: (target: T) => unknown,
  end: (target: T) => unknown,
): Promise<End | undefined> {
  const free = targets.filter((target): target is T => target !== undefined && !struck.has(target));
  if (free.length === 0) return undefined;
  for (const target of free) struck.add(target);
  await Promise.all(free.map(start));
  return async () => {
    await Promise.all(free.map(end));
    for (const target of free) struck.delete(target);
  };
}

const killServers = ({ servers }: World, which: readonly number[]): Promise<End | undefined> =>
  exclusive(
    which.map((server) => servers.cluster.nodes[server]),
    (node) => node.kill(),
    (node) => node.restart(),
  );

function isolate({ servers }: World, server: number, trouble: Trouble): End {
  const ends = SERVERS.filter((other) => other !== server).map((other) => servers.between(server, other, trouble));
  return () => ends.map((end) => end());
}

/** The faults that take one server away and leave the other two together. */
export const MINORITY_FAULTS = {
  "server killed": (world, { server }) => killServers(world, [server]),
  "server frozen": ({ servers }, { server }) =>
    exclusive(
      [servers.cluster.nodes[server]],
      ({ pid }) => process.kill(pid, "SIGSTOP"),
      ({ pid }) => process.kill(pid, "SIGCONT"),
    ),
  "server cut off": (world, { server }) => isolate(world, server, { cut: true }),
  "server silently cut off": (world, { server }) => isolate(world, server, { held: ["out", "back"] }),
} satisfies Record<string, Fault>;

/** Every kind of fault. */
export const FAULTS: Readonly<Record<string, Fault>> = {
  ...MINORITY_FAULTS,
  "all servers killed": (world) => killServers(world, SERVERS),
  "leader stepped down": async ({ servers }, { stream, server }) =>
    (await servers.stepDown(stream, server)) ? () => {} : undefined,
  "route cut": ({ servers }, { server, other }) => servers.between(server, other, { cut: true }),
  "route one-way": ({ servers }, { server, other }) => servers.between(server, other, { held: ["out"] }),
  "route delayed": ({ servers }, { server, other, delayMs }) => servers.between(server, other, { delayMs }),
  "app killed": ({ apps }, { app }) =>
    exclusive(
      [apps[app]],
      (target) => target.kill(),
      (target) => target.start(),
    ),
  "app frozen": ({ apps }, { app }) =>
    exclusive(
      [apps[app]],
      (target) => target.signal("SIGSTOP"),
      (target) => target.signal("SIGCONT"),
    ),
  "app link cut": ({ apps }, { app }) => apps[app]?.suffer({ cut: true }),
  "app link one-way": ({ apps }, { app, way }) => apps[app]?.suffer({ held: [way] }),
  "app link delayed": ({ apps }, { app, delayMs }) => apps[app]?.suffer({ delayMs }),
  "acknowledgements dropped": ({ apps }, { app }) => apps[app]?.dropAcknowledgements(),
  "clock jumped"({ apps }, { app, jumpMs }) {
    apps[app]?.skew(jumpMs);
    return () => apps[app]?.skew(0);
  },
};
