import { appendFileSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { AppProcess, compileApp } from "./app-process.js";
import { check, type Violation } from "./check.js";
import { recorded, stored } from "./collect.js";
import { type Aim, FAULTS, type World } from "./faults.js";
import { type History, now, type Recovery } from "./history.js";
import { recovery } from "./recovery.js";
import { type Round, roundOf } from "./schedule.js";
import { SERVERS, Servers } from "./servers.js";

const APPS = ["a", "b", "c"];

/** What a run found. */
export interface Result {
  /** The kind of each fault that struck. */
  readonly faults: readonly string[];
  readonly history: History;
  readonly violations: readonly Violation[];
}

/** Runs rounds of faults until the time is up, checks what happened, and keeps all of it in `dir`. */
export async function run(seed: number, seconds: number, dir: string): Promise<Result> {
  const calls = join(dir, "calls");
  mkdirSync(calls, { recursive: true });
  const script = compileApp(join(dir, "app"));
  const write = (file: string, line: string): void => appendFileSync(join(dir, file), `${now().toFixed(0)} ${line}\n`);
  const log = (line: string): void => write("servers.log", line);
  const servers = await Servers.start({ debug: log, info: log, warn: log, error: log }, join(dir, "servers"));
  const ports = servers.cluster.nodes.map(({ port }) => port);
  const apps = await Promise.all(APPS.map((nodeId) => AppProcess.create(nodeId, ports, script, calls)));
  const world: World = { servers, apps };
  const faults: string[] = [];

  async function strike<T>(kind: string, aim: Aim, during: () => Promise<T>): Promise<T> {
    const end = await FAULTS[kind]?.(world, aim);
    if (!end) return during();
    faults.push(kind);
    write("faults.log", `${kind} ${JSON.stringify(aim)}`);
    const result = await during();
    await end();
    write("faults.log", `ended: ${kind}`);
    return result;
  }

  async function play(round: Round): Promise<Omit<Recovery, "round">[]> {
    if ("burst" in round) {
      const faults = round.burst.map(async ({ kind, aim, atMs, forMs }) => {
        await sleep(atMs);
        await strike(kind, aim, () => sleep(forMs));
      });
      await Promise.all(faults);
      return [await recovery(world, SERVERS)];
    }
    const { kind, aim } = round.outage;
    const { server } = (await servers.leaderOf(aim.stream, aim.server)) ?? aim;
    const others = SERVERS.filter((other) => other !== server);
    return [await strike(kind, { ...aim, server }, () => recovery(world, others)), await recovery(world, SERVERS)];
  }

  try {
    for (const app of apps) app.start();
    await recovery(world, SERVERS);
    const recoveries: Recovery[] = [];
    for (let round = 1, end = now() + seconds * 1_000; now() < end; round++) {
      for (const each of await play(roundOf(seed, round, apps.length))) {
        recoveries.push({ round, ...each });
        write("faults.log", `recovered: ${JSON.stringify(recoveries.at(-1))}`);
      }
      for (const app of apps) app.start();
    }
    await Promise.all(apps.map((app) => app.stop()));
    const history = { ...recorded(calls), ...(await stored(servers.cluster.urls)), recoveries };
    writeFileSync(join(dir, "history.json"), JSON.stringify(history));
    const crashes = apps.flatMap((app) => app.crashes.map((detail) => ({ kind: "crash", detail })));
    return { faults, history, violations: [...crashes, ...check(history)] };
  } finally {
    await Promise.all(apps.map((app) => app.stop()));
    await servers.stop();
  }
}
