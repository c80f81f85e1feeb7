import { defineAggregate, memoryLog } from "contrail-es";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { Account } from "../../../../test/support/account.js";
import { balances, deposit, eventsIn, Journal, memoryApp, PAIRS, range, transfer } from "./fixtures.js";

describe.each(Object.entries(PAIRS))("%s", (_where, pair) => {
  test("aggregates of several types are stored as adjacent commits that share a transaction id", async () => {
    const [app, other] = await pair();
    await deposit(app, "a", 10);
    const result = await app.transaction(
      async (tx) => {
        // The journal must be loaded and the account is cached, yet the journal was called first.
        await Promise.all([
          tx.execute(Journal, "j", "note", ["x"], { metadata: { by: "command" } }),
          tx.execute(Account, "a", "deposit", { amount: 5 }),
        ]);
        await tx.execute(Account, "a", "withdraw", { amount: 15 });
        expect(await balances(app, "a")).toEqual([10]);
        return tx.load(Account, "a");
      },
      { metadata: { by: "transaction", till: 1 } },
    );
    expect(result).toEqual({ state: { balance: 0 }, version: 3 });
    const [plain, ...events] = await eventsIn(other);
    expect(events.map(({ type, version, metadata }) => [type, version, metadata])).toEqual([
      ["Noted", 1, { by: "command", till: 1 }],
      ["Deposited", 2, { by: "transaction", till: 1 }],
      ["Withdrawn", 3, { by: "transaction", till: 1 }],
    ]);
    const { transactionId } = events[0];
    expect([plain.transactionId, transactionId]).toEqual([undefined, expect.any(String)]);
    for (const event of events) expect(event).toMatchObject({ transactionId, correlationId: transactionId });
    expect((await other.store.stats()).commits).toBe(3);
  });

  test("a rejection, a caught failure or a throw stores nothing, and leaves the cache as it was", async () => {
    const [app] = await pair();
    await deposit(app, "a", 10);
    const after = (rest) =>
      app.transaction(async (tx) => {
        await tx.execute(Account, "a", "deposit", { amount: 1 });
        await rest(tx);
      });
    const overdraw = (tx) => tx.execute(Account, "b", "withdraw", { amount: 1 });
    const mine = new Error("mine");
    await expect(after(overdraw)).rejects.toMatchObject({ code: "REJECTED", reason: "insufficient-funds" });
    await expect(after((tx) => overdraw(tx).catch(() => {}))).rejects.toMatchObject({ code: "REJECTED" });
    await expect(after(() => Promise.reject(mine))).rejects.toBe(mine);
    await expect(after((tx) => tx.execute(Journal, "j", "note", [1], { expectedVersion: 4 }))).rejects.toMatchObject({
      code: "VERSION_CONFLICT",
      expectedVersion: 4,
      actualVersion: 0,
    });
    expect(await eventsIn(app)).toHaveLength(1);
    expect(await deposit(app, "a", 1)).toMatchObject({ state: { balance: 11 }, version: 2 });
  });

  test("a conflict on any aggregate runs the callback again, up to maxRetries", async () => {
    const [app, other] = await pair();
    await deposit(app, "a", 10);
    let runs = 0;
    const losing = (times) => async (tx) => {
      await transfer("a", "b", 1)(tx);
      if (runs++ < times) await deposit(other, "b", 100);
    };
    await app.transaction(losing(2));
    expect([runs, await balances(other, "a", "b")]).toEqual([3, [9, 201]]);
    runs = 0;
    await expect(app.transaction(losing(9), { maxRetries: 1 })).rejects.toMatchObject({ code: "VERSION_CONFLICT" });
    expect([runs, await balances(app, "a", "b")]).toEqual([2, [9, 401]]);
  });

  test("no rejection, result or write rests on an old cache, in the transaction's app or another", async () => {
    const [app, other] = await pair();
    await balances(app, "a", "b", "c");
    await deposit(other, "a", 10);
    await app.transaction(transfer("a", "b", 10));
    await expect(other.aggregate(Account).execute("a", "withdraw", { amount: 1 })).rejects.toThrow("insufficient");

    await deposit(other, "c", 1);
    expect((await app.transaction((tx) => tx.load(Account, "c"))).state).toEqual({ balance: 1 });
    await deposit(other, "c", 1);
    await app.transaction(async (tx) => tx.execute(Journal, "j", "note", [(await tx.load(Account, "c")).state]));
    expect((await eventsIn(app)).at(-1).data).toEqual({ balance: 2 });
  });

  test("a repeat stores nothing and returns the first result, from any app and after later changes", async () => {
    const [app, other] = await pair();
    await deposit(app, "a", 10);
    const callback = async (tx) => [
      await tx.load(Account, "untouched"),
      await transfer("a", "b", 6)(tx),
      await tx.execute(Journal, "j", "note", []),
      await transfer("b", "a", 1)(tx),
      await tx.load(Account, "a"),
    ];
    const first = await app.transaction(callback, { commandId: "t.1 é" });
    // Decided anew, it would be rejected now, and accepted after the deposit.
    expect(await other.transaction(callback, { commandId: "t.1 é" })).toEqual(first);
    await Promise.all([deposit(other, "a", 100), deposit(other, "untouched", 1)]);
    expect(await app.transaction(callback, { commandId: "t.1 é" })).toEqual(first);
    expect(await balances(app, "a", "b")).toEqual([105, 5]);
    await expect(app.transaction(transfer("a", "c", 1), { commandId: "t.1 é" })).rejects.toMatchObject({
      code: "INVALID_INPUT",
      message: expect.stringContaining("its own id"),
    });
  });

  test("repeats that race are stored once and all succeed, even with no retries", async () => {
    const apps = await pair();
    await deposit(apps[0], "a", 10);
    const results = await Promise.all(
      range(6).map((n) => apps[n % 2].transaction(transfer("a", "b", 1), { commandId: "t", maxRetries: 0 })),
    );
    for (const result of results) expect(result).toEqual(results[0]);
    expect(await balances(apps[1], "a", "b")).toEqual([9, 1]);
  });

  test("a transaction that failed leaves its id free", async () => {
    const [app] = await pair();
    await expect(app.transaction(transfer("a", "b", 1), { commandId: "t" })).rejects.toThrow("insufficient");
    await deposit(app, "a", 1, { commandId: "t" });
    await app.transaction(transfer("a", "b", 1), { commandId: "t" });
    expect(await balances(app, "a", "b")).toEqual([0, 1]);
  });

  test("readers do not see the receipt, and can wait for a head that is one", async () => {
    const [app] = await pair();
    await deposit(app, "a", 10);
    const seen = [];
    const note = ({ type }) => void seen.push(type);
    const audit = await app.subscribe({ name: "audit", from: [Account], on: { Deposited: note, Withdrawn: note } });
    await app.transaction(transfer("a", "b", 1), { commandId: "t" });
    await audit.waitFor(await app.store.head());
    expect(seen).toEqual(["Deposited", "Withdrawn", "Deposited"]);
    expect((await eventsIn(app)).map(({ type }) => type)).toEqual(seen);
    const { events, types } = await app.store.stats();
    expect([events, Object.keys(types)]).toEqual([3, ["account"]]);
  });

  test("transfers in opposite directions beside plain commands keep the total", async () => {
    const apps = await pair();
    const ids = ["a", "b", "c"];
    for (const id of ids) await deposit(apps[0], id, 100);
    await Promise.all(
      range(24).flatMap((n) => [
        apps[n % 2].transaction(transfer(ids[n % 3], ids[(n + 1 + (n >= 12 ? 1 : 0)) % 3], 5)),
        deposit(apps[n % 2], ids[n % 3], 1),
      ]),
    );
    for (const app of apps) expect(await balances(app, ...ids)).toEqual([108, 108, 108]);
  });

  test("a state that holds instances of classes is not changed by a transaction that fails", async () => {
    class Tally {
      count = 0;
    }
    const Counter = defineAggregate({
      name: "counter",
      events: { Counted: z.null() },
      commands: { count: z.null() },
      initial: () => ({ tally: new Tally() }),
      evolve: {
        Counted(state) {
          state.tally.count++;
          return state;
        },
      },
      decide: { count: () => [{ type: "Counted", data: null }] },
    });
    const [app] = await pair();
    const count = (tx) => tx.execute(Counter, "c", "count", null);
    await app.aggregate(Counter).execute("c", "count", null);
    await expect(app.transaction((tx) => count(tx).then(() => transfer("a", "b", 1)(tx)))).rejects.toThrow("funds");
    await app.transaction(count);
    expect((await app.aggregate(Counter).execute("c", "count", null)).state.tally.count).toBe(3);
  });
});

test("a callback that leaves a call running stores nothing", async () => {
  const app = memoryApp();
  await deposit(app, "a", 10);
  let rest = Promise.resolve(new Error("The callback did not run."));
  const forgetful = (tx) => {
    rest = (async () => {
      await tx.execute(Account, "a", "withdraw", { amount: 1 });
      await new Promise(setImmediate);
      await tx.execute(Account, "b", "deposit", { amount: 1 });
    })().catch((error) => error);
  };
  await expect(app.transaction(forgetful)).rejects.toMatchObject({ code: "INVALID_INPUT" });
  expect((await rest).message).toContain("has ended");
  expect(await balances(app, "a", "b")).toEqual([10, 0]);
});

test("on a log without read guards, an aggregate that was only read may change between its check and the write", async () => {
  const log = memoryLog();
  const other = memoryApp(log);
  const app = memoryApp({
    ...log,
    supportsReadGuards: undefined,
    appendAll: (entries, wait) => deposit(other, "read", 1).then(() => log.appendAll(entries, wait)),
  });
  await deposit(app, "a", 10);
  const seen = await app.transaction((tx) => transfer("a", "b", 1)(tx).then(() => tx.load(Account, "read")));
  expect([seen.version, await balances(app, "read", "b")]).toEqual([0, [1, 1]]);
});

test("a callback may wait for a plain command on an aggregate whose turn it holds", async () => {
  const log = memoryLog();
  const [app, other] = [memoryApp(log), memoryApp(log)];
  await deposit(app, "a", 10);
  let runs = 0;
  await app.transaction(async (tx) => {
    await transfer("a", "b", 1)(tx);
    // The rival makes it run again, and a second run holds the turn.
    await (runs++ === 0 ? deposit(other, "a", 100) : deposit(app, "a", 100, { commandId: "once" }));
  });
  expect(await balances(app, "a", "b")).toEqual([209, 1]);
});

test("a timeout or an abort in the callback stores nothing", async () => {
  const app = memoryApp();
  const controller = new AbortController();
  const stuck = (then) => (tx) => tx.execute(Journal, "j", "note", [1]).then(() => new Promise(then));
  const never = stuck(() => {});
  const aborting = stuck(() => controller.abort());
  await expect(app.transaction(never, { timeoutMs: 20 })).rejects.toMatchObject({ code: "TIMEOUT" });
  await expect(app.transaction(aborting, { signal: controller.signal })).rejects.toMatchObject({ code: "ABORTED" });
  expect(await eventsIn(app)).toEqual([]);
});

test("a transaction's slow replay does not push a later command's id out of the window", async () => {
  const log = memoryLog();
  let delay = () => Promise.resolve();
  const app = memoryApp({
    ...log,
    async last(...args) {
      const [entry] = await Promise.all([log.last(...args), delay()]);
      return entry;
    },
  });
  const other = memoryApp(log);
  app.aggregate(Account, { commandIdWindow: 3 });
  await deposit(app, "a", 1);
  for (const n of range(8)) await deposit(other, "a", 1, { commandId: `old-${n}` });

  let [runs, plain] = [0, undefined];
  await app.transaction((tx) => {
    // The first run finds the cache old, so the second replays. A command comes in while it does.
    if (++runs === 2) {
      delay = () => {
        delay = () => Promise.resolve();
        plain = deposit(app, "a", 100, { commandId: "new" });
        return new Promise(setImmediate);
      };
    }
    return tx.load(Account, "a");
  });
  await plain;
  await deposit(app, "a", 100, { commandId: "new" });
  expect(await balances(other, "a")).toEqual([109]);
});

test.each([
  ["a callback that is no function", undefined, {}],
  ["an unknown option", () => {}, { expectedVersion: 1 }],
  ["a negative maxRetries", () => {}, { maxRetries: -1 }],
  ["a null maxRetries", () => {}, { maxRetries: null }],
  ["an empty commandId", () => {}, { commandId: "" }],
  ["a definition that is none", (tx) => tx.load({}, "a"), {}],
  ["an empty id", (tx) => tx.load(Account, ""), {}],
  ["an unknown command", (tx) => tx.execute(Account, "a", "close", {}), {}],
  ["a bad input", (tx) => tx.execute(Account, "a", "deposit", { amount: -1 }), {}],
  ["a commandId on one command", (tx) => tx.execute(Journal, "j", "note", [1], { commandId: "c" }), {}],
])("%s is invalid input", async (_what, callback, options) => {
  await expect(memoryApp().transaction(callback, options)).rejects.toMatchObject({ code: "INVALID_INPUT" });
});

const noteIn = (ids, items) => (tx) => Promise.all(ids.map((id) => tx.execute(Journal, `${id}`, "note", items)));

test.each([
  ["1,000 aggregates", noteIn(range(1_000), [1]), "999 aggregates"],
  ["over 8 MiB", noteIn(range(9), ["x".repeat(1_000_000)]), "8388608 bytes"],
  ["over one commit for an aggregate", noteIn(["j", "j"], ["x".repeat(600_000)]), "in one commit"],
  [
    "a receipt of over one commit",
    noteIn(
      range(999).map((n) => `${n}${'"'.repeat(509)}`),
      [1],
    ),
    "with a commandId",
  ],
])("a transaction with %s is refused before anything is sent", async (_what, callback, message) => {
  const log = memoryLog();
  await expect(memoryApp(log).transaction(callback, { commandId: "t" })).rejects.toMatchObject({
    code: "LIMIT_EXCEEDED",
    message: expect.stringContaining(message),
  });
  expect(await log.lastSequence({ timeoutMs: 1_000 })).toBe(0);
});

test("a log without appendAll refuses a transaction of more than one commit", async () => {
  const app = memoryApp({ ...memoryLog(), appendAll: undefined });
  await app.transaction(noteIn(["a"], [1]));
  await expect(app.transaction(noteIn(["a", "b"], [1]))).rejects.toMatchObject({ code: "MISCONFIGURED" });
  expect(await eventsIn(app)).toHaveLength(1);
});
