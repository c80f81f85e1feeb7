import { memoryLog, reject } from "contrail-es";
import { expect, test } from "vitest";
import { Account } from "../../../../test/support/account.js";
import { collect } from "../../../../test/support/apps.js";
import { deposit, eventsIn, Journal, memoryApp, noteIfEmpty, range } from "./fixtures.js";

/** An app whose first batch is overtaken by what `rival` does in another app. */
function overtaken(rival) {
  const log = memoryLog();
  const other = memoryApp(log);
  let hasRun = false;
  return memoryApp({
    ...log,
    async appendAll(entries, wait) {
      if (!hasRun) await rival(other);
      hasRun = true;
      return log.appendAll(entries, wait);
    },
  });
}

test.each([
  ["was loaded", 1, (tx) => tx.load(Journal, "read")],
  ["did not exist", 0, (tx) => tx.load(Journal, "read")],
  ["had a command that decided no events", 1, (tx) => tx.execute(Journal, "read", "note", [])],
])("a last-moment change of an aggregate that %s runs the callback again", async (_what, before, read) => {
  const app = overtaken((other) => other.aggregate(Journal).execute("read", "note", ["rival"]));
  await app.aggregate(Journal).execute("read", "note", range(before));
  await app.transaction(async (tx) => tx.execute(Journal, "copy", "note", [(await read(tx)).version]));
  expect((await eventsIn(app)).slice(before).map(({ data }) => data)).toEqual(["rival", before + 1]);
});

test("of two transactions that each read what the other writes, one writes", async () => {
  const log = memoryLog();
  const wrote = await Promise.all([
    memoryApp(log).transaction(noteIfEmpty("a", "b")),
    memoryApp(log).transaction(noteIfEmpty("b", "a")),
  ]);
  expect(wrote.sort()).toEqual([false, true]);
});

test("another reader is no conflict", async () => {
  const app = overtaken((other) => other.transaction(noteIfEmpty("b", "read")));
  expect(await app.transaction(noteIfEmpty("a", "read"), { maxRetries: 0 })).toBe(true);
  expect(await eventsIn(app)).toHaveLength(2);
});

test("a transaction that only writes, or only reads, stores no read guard", async () => {
  const log = memoryLog();
  const app = memoryApp(log);
  await app.transaction(noteIfEmpty("a", "a"));
  await app.transaction(noteIfEmpty("b", "a"));
  expect(await log.lastSequence({ timeoutMs: 1_000 })).toBe(1);
});

test("read guards are hidden from the store's readers, and a subscription passes over them", async () => {
  const app = memoryApp();
  await deposit(app, "read", 1);
  const copy = async (tx) => tx.execute(Account, "a", "deposit", { amount: (await tx.load(Account, "read")).version });
  const { position } = await app.transaction(copy, { commandId: "t", withPosition: true });
  const seen = [];
  const on = { Deposited: ({ aggregateId }) => void seen.push(aggregateId) };
  await (await app.subscribe({ name: "audit", from: [Account], on })).waitFor(position);
  expect(seen).toEqual(["read", "a"]);
  expect((await eventsIn(app)).map(({ aggregateId }) => aggregateId)).toEqual(["read", "a"]);
  expect(await app.store.stats()).toMatchObject({ events: 2, commits: 2, aggregates: 2 });
  expect(await collect(app.store.readAll({ aggregateTypes: ["$transaction"] }))).toMatchObject([{ aggregateId: "t" }]);
});

test("a log that stops supporting read guards is asked about the aggregates instead", async () => {
  const log = memoryLog();
  let supports = true;
  const app = memoryApp({ ...log, supportsReadGuards: () => supports });
  await app.transaction(noteIfEmpty("a", "read"));
  supports = false;
  await app.transaction(noteIfEmpty("b", "read"));
  await memoryApp(log).aggregate(Journal).execute("read", "note", [1]);
  expect(await app.transaction(noteIfEmpty("c", "read"))).toBe(false);
  expect(await log.lastSequence({ timeoutMs: 1_000 })).toBe(4);
});

test.each([
  ["rejection", reject("empty")],
  ["error", new Error("empty")],
])("a callback's %s is not the answer if time ran out before its stale state could be checked", async (_, cause) => {
  const log = memoryLog();
  const app = memoryApp(log);
  await deposit(app, "a", 1);
  await deposit(memoryApp(log), "a", 1);
  const outlastsItsTime = async (tx) => {
    const { state } = await tx.load(Account, "a");
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 25);
    if (state.balance < 2) throw cause;
  };
  await expect(app.transaction(outlastsItsTime, { timeoutMs: 20 })).rejects.toMatchObject({
    code: "UNAVAILABLE",
    cause,
  });
});
