import { appendFileSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { AppProcess, compileApp } from "./app-process.js";
import { check, RESUME_MS, type Violation } from "./check.js";
import { checkLastPages } from "./check-queries.js";
import { readFinalState, readRecordedCalls } from "./collect.js";
import { Disk } from "./disk.js";
import { FAULTS, type FaultParameters, KEYS, STREAMS, type SystemUnderTest } from "./fault-kinds.js";
import { type History, KEY_WORK, now, type Recovery, WORK } from "./history.js";
import { cutPower, type PowerCut, powerCutOf, syncDisks } from "./power-cut.js";
import { measureRecovery } from "./recovery.js";
import { type Round, roundOf } from "./schedule.js";
import { folderOf, SERVERS, Servers } from "./servers.js";
import { countSharedCommits } from "./shared-commits.js";

const APPS = ["a", "b", "c"];

/** What to run. */
export interface RunSettings {
  readonly seed: number;
  readonly seconds: number;
  /** Whether each round is a power cut, in place of the other faults. */
  readonly powerCuts: boolean;
  /** The number of servers. Only a run with power cuts can use a single server. */
  readonly replicas: number;
  /** Without fsync the run ends after one power cut, since no app goes on with a log that has lost writes. */
  readonly fsync: boolean;
}

/** What a run found. */
export interface Result {
  readonly serverVersion: string | undefined;
  /** The kind of each fault that was injected. */
  readonly faults: readonly string[];
  readonly history: History;
  /** How many commits were stored in shared batches. */
  readonly sharedCommits: number;
  readonly violations: readonly Violation[];
}

/** Runs rounds of faults until the time is up, checks what happened, and keeps all of it in `dir`. */
export async function run(settings: RunSettings, dir: string): Promise<Result> {
  const disks: Disk[] = [];
  try {
    for (let server = 0; settings.powerCuts && server < settings.replicas; server++) {
      const image = `${folderOf(join(dir, "disks"), server)}.img`;
      disks.push(await Disk.create(image, folderOf(join(dir, "servers"), server)));
    }
    return await runOnDisks(settings, dir, disks);
  } finally {
    await Promise.all(disks.map((disk) => disk.unmount()));
  }
}

async function runOnDisks(settings: RunSettings, dir: string, disks: readonly Disk[]): Promise<Result> {
  const { seed, seconds, powerCuts, replicas, fsync } = settings;
  const calls = join(dir, "calls");
  mkdirSync(calls, { recursive: true });
  const script = compileApp(join(dir, "app"));
  const write = (file: string, line: string): void => appendFileSync(join(dir, file), `${now().toFixed(0)} ${line}\n`);
  const log = (line: string): void => write("servers.log", line);
  const logger = { debug: log, info: log, warn: log, error: log };
  const servers = await (replicas === 1 ? Servers.startSingle : Servers.start)(logger, join(dir, "servers"), fsync);
  const ports = servers.cluster.nodes.map(({ port }) => port);
  const work = powerCuts ? [...WORK, ...KEY_WORK] : WORK;
  const apps = await Promise.all(APPS.map((nodeId) => AppProcess.create(nodeId, ports, script, calls, work)));
  const system: SystemUnderTest = { servers, apps, disks, streams: powerCuts ? [...STREAMS, KEYS] : STREAMS };
  const faults: string[] = [];

  async function withFault<T>(kind: string, parameters: FaultParameters, during: () => Promise<T>): Promise<T> {
    const heal = await FAULTS[kind]?.(system, parameters);
    if (!heal) return during();
    faults.push(kind);
    write("faults.log", `${kind} ${JSON.stringify(parameters)}`);
    const result = await during();
    await heal();
    write("faults.log", `ended: ${kind}`);
    return result;
  }

  async function runRound(round: Round): Promise<Omit<Recovery, "round">[]> {
    if ("burst" in round) {
      const faults = round.burst.map(async ({ kind, parameters, atMs, forMs }) => {
        await sleep(atMs);
        await withFault(kind, parameters, () => sleep(forMs));
      });
      await Promise.all(faults);
      return [await measureRecovery(system, SERVERS)];
    }
    const { kind, parameters } = round.outage;
    const { server } = (await servers.leaderOf(parameters.stream, parameters.server)) ?? parameters;
    const others = SERVERS.filter((other) => other !== server);
    return [
      await withFault(kind, { ...parameters, server }, () => measureRecovery(system, others)),
      await measureRecovery(system, SERVERS),
    ];
  }

  async function injectPowerCut(cut: PowerCut): Promise<void> {
    faults.push(`power cut: ${cut.scope}`);
    write("faults.log", `power cut ${JSON.stringify(cut)}`);
    await cutPower(system, cut);
    write("faults.log", "ended: power cut");
  }

  async function runPowerCutRound(round: number): Promise<Omit<Recovery, "round">[]> {
    await injectPowerCut(powerCutOf(seed, round, replicas));
    for (const app of apps) app.start();
    return [await measureRecovery(system, servers.all)];
  }

  try {
    for (const app of apps) app.start();
    await measureRecovery(system, servers.all);
    const serverVersion = servers.version;
    if (!fsync) {
      // The streams themselves survive, so that the later writes can be found missing from the log.
      await syncDisks(system);
      await injectPowerCut({ scope: "all servers", trigger: "nothing", afterMs: 3_000, delayMs: 0, killsApps: true });
    }
    const recoveries: Recovery[] = [];
    for (let round = 1, end = now() + seconds * 1_000; fsync && now() < end; round++) {
      for (const each of await (powerCuts ? runPowerCutRound(round) : runRound(roundOf(seed, round, apps.length)))) {
        recoveries.push({ round, ...each });
        write("faults.log", `recovered: ${JSON.stringify(recoveries.at(-1))}`);
      }
      for (const app of apps) app.start();
    }
    await Promise.all(apps.map((app) => app.finish()));
    const stored = await readFinalState(servers.cluster.urls, powerCuts);
    const isBehind = (): boolean => [...checkLastPages({ ...stored, ...readRecordedCalls(calls) })].length > 0;
    for (const deadline = now() + RESUME_MS; isBehind() && now() < deadline; ) await sleep(500);
    await Promise.all(apps.map((app) => app.stop()));
    const allowsWriteSkew = serverVersion !== undefined && /^2\.14\.[0-3](?!\d)/.test(serverVersion);
    const history = { ...readRecordedCalls(calls), ...stored, recoveries, allowsWriteSkew };
    writeFileSync(join(dir, "history.json"), JSON.stringify(history));
    const crashes = apps.flatMap((app) => app.crashes.map((detail) => ({ kind: "crash", detail })));
    const sharedCommits = await countSharedCommits(servers.cluster.urls, "contrail-events-faults");
    return { serverVersion, faults, history, sharedCommits, violations: [...crashes, ...check(history)] };
  } finally {
    await Promise.all(apps.map((app) => app.stop()));
    await servers.stop();
  }
}
