import assert from "node:assert/strict";
import type { App } from "contrail-es";
import type { Benchmark, Contender } from "../benchmark.js";
import { type Call, underLoad } from "../concurrent-calls.js";
import { Account, DEPOSIT, openApp } from "../domain.js";
import { openRawLog } from "../raw-log.js";

export const AGGREGATES = 1_000;

/** Each caller goes round its own share of the aggregates, so no two ever conflict. */
export function aggregateIdFor(callers: number, caller: number, turn: number): string {
  return `a${caller + callers * (turn % Math.ceil((AGGREGATES - caller) / callers))}`;
}

export function rawAppends(callers: number): Contender {
  return async (environment) => ({
    async run() {
      await using log = await openRawLog(environment);
      const sample = await underLoad(callers, environment.seconds, (caller, turn) =>
        log.append(aggregateIdFor(callers, caller, turn)),
      );
      assert.equal(await log.count(), sample.calls);
      return sample;
    },
    close: async () => {},
  });
}

/** Calls that each store one event, in a new namespace per run. */
export function contrailWrites(callers: number, writer: (app: App) => Call): Contender {
  return async (environment) => ({
    async run() {
      await using app = await openApp(environment);
      const sample = await underLoad(callers, environment.seconds, writer(app));
      assert.equal((await app.store.stats()).events, sample.calls);
      return sample;
    },
    close: async () => {},
  });
}

/** Appends with the expected version, by callers that never conflict. */
export function appender({ store }: App, callers: number): Call {
  const versions = new Map<string, number>();
  return async (caller, turn) => {
    const id = aggregateIdFor(callers, caller, turn);
    const expectedVersion = versions.get(id) ?? 0;
    const { version } = await store.append("account", id, [{ type: "Deposited", data: DEPOSIT }], { expectedVersion });
    versions.set(id, version);
  };
}

export function appenders(callers: number): Record<"contrail" | "raw" | "emmett", Contender> {
  return {
    contrail: contrailWrites(callers, (app) => appender(app, callers)),
    raw: rawAppends(callers),
    emmett: async (environment) =>
      (await import("../emmett/writes.js")).appends(environment, callers, (caller, turn) =>
        aggregateIdFor(callers, caller, turn),
      ),
  };
}

function appends(id: string, title: string, callers: number, sync: boolean, replicas = 1): Benchmark {
  const { contrail, raw, emmett } = appenders(callers);
  return { id, title, sync, replicas, contenders: { contrail, raw, ...(replicas === 1 && { emmett }) } };
}

export function commands(callers: number, pick: (caller: number, turn: number) => string): Benchmark["contenders"] {
  return {
    contrail: contrailWrites(callers, (app) => {
      const accounts = app.aggregate(Account);
      return (caller, turn) => accounts.execute(pick(caller, turn), "deposit", DEPOSIT);
    }),
    raw: rawAppends(64),
    emmett: async (environment) => (await import("../emmett/writes.js")).commands(environment, callers, pick),
  };
}

export const WRITES: readonly Benchmark[] = [
  appends("append", "Append, 64 writers", 64, false),
  appends("append-fsync", "Append, 64 writers, fsync", 64, true),
  appends("lone", "Append, one writer", 1, false),
  appends("lone-fsync", "Append, one writer, fsync", 1, true),
  appends("append-3", "Append, 64 writers, 3 replicas", 64, false, 3),
  appends("append-3-fsync", "Append, 64 writers, 3 replicas, fsync", 64, true, 3),
  {
    id: "commands",
    title: "Commands over 1,000 aggregates, 64 callers",
    sync: false,
    contenders: commands(64, (caller, turn) => aggregateIdFor(64, caller, turn)),
  },
  { id: "hot", title: "One hot aggregate, 256 callers, fsync", sync: true, contenders: commands(256, () => "hot") },
];
