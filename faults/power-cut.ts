import { readdirSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { KEYS, LOG, type SystemUnderTest } from "./fault-kinds.js";
import { now } from "./history.js";
import { Random } from "./random.js";

/** One power cut. It is all drawn beforehand, so that a seed always gives the same cuts. */
export interface PowerCut {
  /** Which servers lose power. With a single server it is always "all servers". */
  readonly scope: "all servers" | "the log's leader" | "a follower, then all";
  /**
   * What the cut waits for, after `afterMs` of work. The cut comes `delayMs` later, while that write is being stored.
   */
  readonly trigger: "nothing" | "a transaction" | "a key";
  readonly afterMs: number;
  readonly delayMs: number;
  /**
   * Whether the apps die as well. Otherwise they keep running, and notice if the servers have lost what the apps had
   * seen.
   */
  readonly killsApps: boolean;
}

const FREEZE_MS = 30_000;

/** The cut of the round with this number. It depends on nothing but its arguments. */
export function powerCutOf(seed: number, round: number, replicas: number): PowerCut {
  const random = new Random(`${seed} ${round} power`);
  const scope = random.pick(["all servers", "all servers", "the log's leader", "a follower, then all"] as const);
  return {
    scope: replicas === 1 ? "all servers" : scope,
    trigger: random.pick(["nothing", "a transaction", "a transaction", "a key"] as const),
    afterMs: random.between(200, 2_000),
    delayMs: random.between(0, 2_000) / 1_000,
    killsApps: random.between(1, 3) === 1,
  };
}

/** Cuts the power, and starts the servers again on what had reached their disks. Apps that died stay dead. */
export async function cutPower(system: SystemUnderTest, cut: PowerCut): Promise<void> {
  const { servers, apps } = system;
  const leader = (await servers.leaderOf(LOG, 0))?.server ?? 0;
  const cutFirst = cut.scope === "a follower, then all" ? [(leader + 1) % servers.all.length] : [];
  const cutTogether =
    cut.scope === "the log's leader" ? [leader] : servers.all.filter((each) => !cutFirst.includes(each));

  // The follower misses the last writes, which are then on just two disks.
  await powerOff(system, cutFirst);
  await sleep(cut.afterMs);
  if (cut.trigger === "a key") await servers.nextWrite(KEYS, leader);
  if (cut.trigger === "a transaction") await servers.nextWrite(LOG, leader, "Nats-Batch-Commit");
  // A timer cannot wait for a fraction of a millisecond.
  for (const until = now() + cut.delayMs; now() < until; );
  await Promise.all([powerOff(system, cutTogether), ...(cut.killsApps ? apps.map((app) => app.kill()) : [])]);
  await Promise.all([...cutFirst, ...cutTogether].map((server) => servers.cluster.nodes[server]?.restart()));
}

/** Puts all that the servers have written on their disks. They are frozen meanwhile, so their files agree. */
export async function syncDisks({ servers, disks }: SystemUnderTest): Promise<void> {
  const pids = servers.cluster.nodes.map(({ pid }) => pid);
  await Promise.all(pids.map(freeze));
  await Promise.all(disks.map((disk) => disk.sync()));
  for (const pid of pids) process.kill(pid, "SIGCONT");
}

async function powerOff({ servers, disks }: SystemUnderTest, which: readonly number[]): Promise<void> {
  const nodes = servers.cluster.nodes.filter((_, server) => which.includes(server));
  const cutDisks = disks.filter((_, server) => which.includes(server));
  await Promise.all(nodes.map(({ pid }) => freeze(pid)));
  await Promise.all(cutDisks.map((disk) => disk.copy()));
  await Promise.all(nodes.map((node) => node.kill()));
  await Promise.all(cutDisks.map((disk) => disk.switchToCopy()));
}

/**
 * Stops a process, and waits for each of its threads. A thread that is in an fsync stops only when the fsync returns.
 */
async function freeze(pid: number): Promise<void> {
  process.kill(pid, "SIGSTOP");
  const isStopped = (thread: string): boolean => /\) T /.test(readFileSync(`/proc/${pid}/task/${thread}/stat`, "utf8"));
  for (const deadline = now() + FREEZE_MS; !readdirSync(`/proc/${pid}/task`).every(isStopped); await sleep(2)) {
    if (now() > deadline) throw new Error(`The server with the process id ${pid} did not stop on SIGSTOP.`);
  }
}
