import { inMemory } from "contrail-es";
import { expect, test } from "vitest";
import { z } from "zod";
import { Account } from "../../../test/support/account.js";
import { collect } from "../../../test/support/apps.js";
import { added, defineList, failure, watchedApp } from "./fixtures.js";

test("raised events change the state at once, are saved as one commit, and more can follow", async () => {
  const { accounts, calls } = watchedApp();
  const loaded = await accounts.load("a");
  loaded.raise("Deposited", { amount: 5 });
  loaded.raise("Withdrawn", { amount: 2 });
  expect(loaded).toEqual({ state: { balance: 3 }, version: 0 });
  expect((await accounts.save(loaded)).events).toHaveLength(2);
  expect(calls.append).toBe(1);
  loaded.raise("Deposited", { amount: 1 });
  await accounts.save(loaded);
  expect(loaded).toEqual({ state: { balance: 4 }, version: 3 });
});

test("a save conflicts if the aggregate has moved on", async () => {
  const { accounts, rival } = watchedApp();
  const loaded = await accounts.load("a");
  loaded.raise("Deposited", { amount: 5 });
  await rival.aggregate(Account).execute("a", "deposit", { amount: 1 });
  await expect(accounts.save(loaded)).rejects.toMatchObject({
    code: "VERSION_CONFLICT",
    expectedVersion: 0,
    actualVersion: 1,
  });
});

test("a raise whose evolve throws leaves no trace", async () => {
  const lists = inMemory().aggregate(defineList().List);
  const loaded = await lists.load("a");
  expect(() => loaded.raise("Added", "poison")).toThrow("evolve failed");
  expect(loaded.state).toEqual({ items: [] });
  expect((await lists.save(loaded)).version).toBe(0);
});

test("a save does not outwait its deadline for a schema that never ends", async () => {
  const stuck = z.any().refine(() => new Promise(() => {}));
  const lists = inMemory().aggregate(defineList({ events: { Added: stuck } }).List);
  const loaded = await lists.load("a");
  loaded.raise("Added", 1);
  await expect(lists.save(loaded, { timeoutMs: 10 })).rejects.toEqual(failure("TIMEOUT", /schema/));
});

test("load, fold and read go back by version and by time, also into the middle of a commit", async () => {
  const app = inMemory();
  const events = [1, 2, 3].map((n) => ({ ...added(n), time: new Date(n * 1_000) }));
  await app.store.append("list", "a", events, { expectedVersion: 0 });
  const lists = app.aggregate(defineList().List, { snapshots: { every: 1 } });
  for (const [stop, items] of [
    [{}, [1, 2, 3]],
    [{ version: 0 }, []],
    [{ version: 2 }, [1, 2]],
    [{ version: 9 }, [1, 2, 3]],
    [{ at: new Date(999) }, []],
    [{ at: new Date(2_000) }, [1, 2]],
  ]) {
    expect(await lists.load("a", stop)).toEqual({ state: { items }, version: items.length });
    expect(await lists.fold("a", "", (text, { data }) => text + data, stop)).toBe(items.join(""));
  }
  expect(await collect(lists.read("a", { fromVersion: 2, toVersion: 2 }))).toMatchObject([{ data: 2 }]);
  expect(await app.store.version("list", "a")).toBe(3);
});

test("concurrent callers share one load, and each gets its own state", async () => {
  const { app, rival, calls } = watchedApp();
  await rival.store.append("list", "a", [added(1), added(2)], { expectedVersion: 0 });
  const { List, applied } = defineList();
  const all = await Promise.all(Array.from({ length: 20 }, () => app.aggregate(List).load("a")));
  expect([calls.last, applied.count]).toEqual([1, 2]);
  expect(new Set(all.map(({ state }) => state.items)).size).toBe(20);
});

test("a load sees another writer's events in spite of the cache", async () => {
  const { accounts, rival } = watchedApp();
  await accounts.execute("a", "deposit", { amount: 1 });
  await rival.aggregate(Account).execute("a", "deposit", { amount: 2 });
  expect(await accounts.load("a")).toEqual({ state: { balance: 3 }, version: 2 });
});

test.each([
  [2, [1, 1, 0, 1, 0, 1]],
  [0, [1, 1, 1, 1, 1, 1]],
])("a cache of %i keeps only the aggregates used last", async (cacheSize, expected) => {
  const { app, calls } = watchedApp();
  const accounts = app.aggregate(Account, { cacheSize });
  const reads = [];
  for (const id of "abacab") {
    calls.last = 0;
    await accounts.execute(id, "deposit", { amount: 1 });
    reads.push(calls.last);
  }
  expect(reads).toEqual(expected);
});
