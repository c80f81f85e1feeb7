import { inMemory, memoryLog, reject } from "contrail-es";
import { expect, test } from "vitest";
import { Account } from "../../../../test/support/account.js";
import { newNamespace, openApp, recordingLogger } from "../../../../test/support/apps.js";
import { added, defineList } from "../fixtures.js";
import { balances, deposit, eventsIn, memoryApp } from "./fixtures.js";

const depositIn = (tx, id = "a") => tx.execute(Account, id, "deposit", { amount: 1 });
const useTx = { code: "INVALID_INPUT", message: expect.stringMatching(/account "a" .* Use tx\.execute/) };

test("a returned rejection rejects, and stores nothing", async () => {
  const app = memoryApp();
  const refusing = (tx) => depositIn(tx).then(() => reject("full", { seats: 0 }));
  await expect(app.transaction(refusing)).rejects.toMatchObject({ reason: "full", details: { seats: 0 } });
  await expect(app.transaction(() => reject("at once"))).rejects.toMatchObject({ code: "REJECTED" });
  expect(await eventsIn(app)).toEqual([]);
});

test("a rejection inside the result is a result, and is reported", async () => {
  const logger = recordingLogger();
  const app = inMemory({ logger });
  await app.transaction(async (tx) => [await depositIn(tx), reject("second")]);
  expect([await balances(app, "a"), logger.lines]).toEqual([[1], [expect.stringContaining("inside its result")]]);
});

test.each([
  ["execute", (app) => deposit(app, "a", 100)],
  [
    "append",
    (app) =>
      app.store.append("account", "a", [{ type: "Deposited", data: { amount: 100 } }], { expectedVersion: "any" }),
  ],
  ["transaction", (app) => app.transaction((tx) => tx.execute(Account, "a", "deposit", { amount: 100 }))],
  [
    "save",
    async (app) => {
      const loaded = await app.aggregate(Account).load("a");
      loaded.raise("Deposited", { amount: 100 });
      await app.aggregate(Account).save(loaded);
    },
  ],
])("a conflict with a plain %s from the callback fails in the first run", async (_name, write) => {
  for (const use of [depositIn, (tx) => tx.load(Account, "a")]) {
    const app = memoryApp();
    await expect(app.transaction((tx) => use(tx).then(() => write(app)))).rejects.toMatchObject(useTx);
    expect(await balances(app, "a")).toEqual([100]);
  }
});

test("a conflict with a routed command from the callback fails in the first run", async () => {
  const namespace = newNamespace();
  const [app, node] = [await openApp({ namespace }), await openApp({ namespace })];
  await node.cluster.join({ hosts: [Account] });
  const routed = () => app.cluster.aggregate(Account).execute("a", "deposit", { amount: 100 });
  await expect(app.transaction((tx) => depositIn(tx).then(routed))).rejects.toMatchObject(useTx);
  expect(await balances(app, "a")).toEqual([100]);
});

test("a plain command with a new commandId in each run fails in the second", async () => {
  const app = memoryApp();
  let runs = 0;
  const callback = (tx) => depositIn(tx).then(() => deposit(app, "a", 100, { commandId: `run-${runs++}` }));
  await expect(app.transaction(callback)).rejects.toMatchObject(useTx);
  expect(runs).toBe(2);
});

test("plain calls that cause no conflict are not blamed for a rival's", async () => {
  const log = memoryLog();
  const [app, other] = [memoryApp(log), memoryApp(log)];
  let runs = 0;
  await app.transaction(async (tx) => {
    if (runs === 0) await deposit(app, "a", 10);
    await depositIn(tx);
    await deposit(app, "audit", 1);
    await expect(app.aggregate(Account).execute("a", "withdraw", { amount: 999 })).rejects.toThrow("insufficient");
    if (runs++ === 0) await deposit(other, "a", 100);
  });
  expect(await balances(app, "a", "audit")).toEqual([111, 2]);
});

test("a decide that routes a command to its own aggregate on another node fails in its first run", async () => {
  const namespace = newNamespace();
  const [app, node] = [await openApp({ namespace }), await openApp({ namespace })];
  const { List } = defineList();
  await node.cluster.join({ hosts: [List] });
  const decide = () =>
    app.cluster
      .aggregate(List)
      .execute("a", "add", 1)
      .then(() => [added(2)]);
  await expect(app.aggregate(List).execute("a", "run", decide)).rejects.toThrow("conflicts with itself");
  expect(await app.store.version("list", "a")).toBe(1);
});

test("a decide that appends to its own aggregate fails in its first run", async () => {
  const app = memoryApp();
  const append = () => app.store.append("list", "a", [added(1)], { expectedVersion: "any" });
  const sent = app.aggregate(defineList().List).execute("a", "run", () => append().then(() => [added(2)]));
  await expect(sent).rejects.toThrow("conflicts with itself");
  expect(await app.store.version("list", "a")).toBe(1);
});
