import assert from "node:assert/strict";
import { type Benchmark, type Contender, freshName } from "../benchmark.js";
import { inParallel, underLoad } from "../concurrent-calls.js";
import { Account, DEPOSIT, openApp } from "../domain.js";
import { aggregateIdFor } from "./writes.js";

const SNAPSHOTTED = 100;
// Few, or the runs themselves would make the small log a large one.
const APPENDS_PER_CALLER = 80;

/** Some aggregates with snapshots, and then aggregates of 10 commits each until the log has this many. */
function logOf(commits: number, history = 105): Contender {
  return async (environment) => {
    const namespace = freshName();
    const app = await openApp(environment, namespace);
    const accounts = app.aggregate(Account);
    for (let version = 0; version < history; version++) {
      await inParallel(SNAPSHOTTED, 64, (index) => accounts.execute(`s${index}`, "deposit", DEPOSIT));
    }
    const append = async (id: string, expectedVersion: number | "any"): Promise<number> =>
      (await app.store.append("account", id, [{ type: "Deposited", data: DEPOSIT }], { expectedVersion })).version;
    await inParallel(Math.ceil((commits * environment.scale - SNAPSHOTTED * history) / 10), 64, async (index) => {
      for (let version = 0; version < 10; version++) await append(`f${index}`, version);
    });
    const cold = app.aggregate(Account, { cacheSize: 0 });
    const versions = new Map<string, number>();
    let next = 0;

    async function appendNext(caller: number, turn: number): Promise<void> {
      const id = aggregateIdFor(64, caller, turn);
      const version = versions.get(id) ?? 0;
      assert.equal(await append(id, version), version + 1);
      versions.set(id, version + 1);
    }
    const load = async (): Promise<void> =>
      assert.equal((await cold.load(`s${next++ % SNAPSHOTTED}`)).state.balance, history);
    return {
      run: (part) =>
        part === 0 ? underLoad(32, environment.seconds, load) : underLoad(64, Infinity, appendNext, APPENDS_PER_CALLER),
      close: () => app.close(),
    };
  };
}

const LOG: Benchmark = {
  id: "growth",
  title: "As the log grows from 10,000 commits",
  parts: ["load from a snapshot, 32 at once", "append, 64 writers"],
  sync: false,
  contenders: { contrail: logOf(10_000), "100,000 commits": logOf(100_000), "a million commits": logOf(1_000_000) },
};

const HISTORY: Benchmark = {
  id: "snapshots",
  title: "Load from a snapshot as a history grows from 105 commits, 32 at once",
  sync: false,
  contenders: { contrail: logOf(0), "1,005 commits": logOf(0, 1_005), "10,005 commits": logOf(0, 10_005) },
};

export const GROWTH: readonly Benchmark[] = [LOG, HISTORY];
