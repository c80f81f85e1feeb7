import { type JetStreamManager, jetstreamManager } from "@nats-io/jetstream";
import { connect, type NatsConnection } from "@nats-io/transport-node";
import { afterAll, beforeAll, describe, expect, inject, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { Account } from "../../../test/support/account.js";
import { collect, newNamespace, openApp, recordingLogger } from "../../../test/support/apps.js";
import { startProxy } from "../../../test/support/proxy.js";
import { on } from "../../cli/test/contrail.js";
import { added, defineList, failure, results } from "./fixtures.js";

let connection: NatsConnection;
let manager: JetStreamManager;
beforeAll(async () => {
  connection = await connect({ servers: inject("natsUrl") });
  manager = await jetstreamManager(connection);
});
afterAll(() => connection.close());

const everyEvent = { snapshots: { every: 1 } };
const bucketOf = (namespace) => `KV_contrail-snapshots-${namespace}`;

/** Starts an app of its own, as a new process would. */
async function start(namespace, options = everyEvent, overrides = {}, appOptions = {}) {
  const logger = recordingLogger();
  const app = await openApp({ namespace, logger, ...appOptions });
  const { List, applied } = defineList(overrides);
  return {
    app,
    lists: app.aggregate(List, options),
    applied,
    warnings: () => logger.lines.filter((line) => line.startsWith("warn")),
  };
}

/** Adds the items to list "a", each under its own commandId, and closes, so that all snapshots are written. */
async function seed(items, options = everyEvent, namespace = newNamespace()) {
  const { app, lists } = await start(namespace, options);
  for (const item of items) await lists.execute("a", "add", item, { commandId: `add-${item}` });
  await app.close();
  return namespace;
}

/** Gets an app's first snapshot checked, by a load that fills no cache and takes no snapshot. */
async function checkFirstSnapshot({ lists, applied }) {
  await lists.load("a", { version: 1_000 });
  applied.count = 0;
}

/** Loads list "a" in a new app that has made its first check, and says how many events that took. */
async function coldLoad(namespace, options, overrides) {
  const { app, lists, applied, warnings } = await start(namespace, options, overrides);
  await checkFirstSnapshot({ lists, applied });
  const { state } = await lists.load("a");
  await app.close();
  return { items: state.items, replayed: applied.count, warnings: [...new Set(warnings())] };
}

const lastSnapshot = (namespace) =>
  manager.streams.getMessage(bucketOf(namespace), { last_by_subj: `$KV.contrail-snapshots-${namespace}.*.*.*` });

test("of two apps that withdraw 80 from 100, the one with the stale cache is rejected", async () => {
  const namespace = newNamespace();
  const [a, b] = [(await openApp({ namespace })).aggregate(Account), (await openApp({ namespace })).aggregate(Account)];
  await a.execute("x", "deposit", { amount: 100 });
  await b.execute("x", "withdraw", { amount: 80 });
  await expect(a.execute("x", "withdraw", { amount: 80 })).rejects.toMatchObject({
    code: "REJECTED",
    reason: "insufficient-funds",
  });
  await a.execute("x", "deposit", { amount: 80 });
  expect((await results([a, b].map((accounts) => accounts.execute("x", "withdraw", { amount: 80 })))).sort()).toEqual([
    4,
    "REJECTED",
  ]);
});

test("a commandId is applied once after a restart and past the server's duplicate window, per aggregate", async () => {
  const namespace = newNamespace();
  const before = await start(namespace, {});
  const stream = `contrail-events-${namespace}`;
  await manager.streams.update(stream, { duplicate_window: 100_000_000 });
  const first = await before.lists.execute("a", "add", 1, { commandId: "c" });
  await before.app.close();
  // The server takes a message id for new only once the window has passed.
  const probe = () => manager.jetstream().publish(`contrail.${namespace}.events.probe.p`, "", { msgID: "probe" });
  await probe();
  await vi.waitFor(async () => expect((await probe()).duplicate).toBe(false), 10_000);

  const { app, lists } = await start(namespace, {});
  expect(await lists.execute("a", "add", 1, { commandId: "c" })).toEqual(first);
  expect(await app.store.version("list", "a")).toBe(1);
  expect((await lists.execute("b", "add", 2, { commandId: "c" })).state.items).toEqual([2]);
});

test.each(
  [
    ["invalid", 2, failure("INVALID_INPUT", /Event 2 \("Added"\)/)],
    ["too large", "x".repeat(1_100_000), failure("LIMIT_EXCEEDED", /Event 2 \("Added"\).*limit of \d+/)],
  ].map(([name, data, error]) => ({ name, data, error })),
)("nothing is stored if the second of three events is $name", async ({ data, error }) => {
  const { app, lists } = await start(newNamespace(), {}, { events: { Added: z.string() } });
  await expect(lists.execute("a", "run", () => ["1", data, "3"].map(added))).rejects.toEqual(error);
  expect(await collect(app.store.readAll())).toEqual([]);
});

test("odd ids append, snapshot and load only their own events", async () => {
  const ids = ["a@b.c", "a:b", "a..b", "*", ">", "a b", "日本", "a"];
  const namespace = newNamespace();
  const writer = await start(namespace);
  await Promise.all(ids.map((id) => writer.lists.execute(id, "add", id)));
  await writer.app.close();
  const { lists, applied } = await start(namespace);
  for (const id of ids) {
    expect(await lists.load(id)).toEqual({ state: { items: [id] }, version: 1 });
    expect(await collect(lists.read(id))).toMatchObject([{ aggregateId: id, data: id }]);
  }
  // Only the first snapshot is checked against a replay.
  expect(applied.count).toBe(1);
});

test("an unknown id takes one read, a snapshot at the head two, and a warm command one", async () => {
  const namespace = await seed([1, 2, 3]);
  const proxy = await startProxy(inject("natsUrl"));
  onTestFinished(() => proxy.close());
  const { lists, applied } = await start(namespace, { snapshots: { every: 3 } }, {}, { servers: proxy.url });
  // An app's first request also confirms which log it is on.
  await checkFirstSnapshot({ lists, applied });
  const subjects = [];
  // Each second, whatever it is asked to do, an app looks at the log's end and at its witness.
  const isPatrol = ({ subject, payload }) =>
    /STREAM\.INFO|\.witness|MSG\.GET\S+ \{"seq":\d+\}/.test(`${subject} ${payload}`);
  proxy.onRequest((frame) => isPatrol(frame) || subjects.push(frame.subject));
  expect((await lists.load("unknown")).version).toBe(0);
  expect(subjects.splice(0)).toHaveLength(1);
  expect((await lists.load("a")).version).toBe(3);
  expect(subjects.splice(0)).toHaveLength(2);
  await lists.execute("a", "add", 4);
  expect(subjects).toHaveLength(1);
});

test("a decide or evolve that throws in the middle of a group harms no other command", async () => {
  const namespace = newNamespace();
  const { lists } = await start(namespace);
  const thrower = (state) => {
    state.items.push("half done");
    throw new Error("decide failed");
  };
  const sent = [
    lists.execute("a", "add", 1),
    lists.execute("a", "run", thrower),
    lists.execute("a", "run", () => [added("lost"), added("poison")]),
    lists.execute("a", "add", 2),
  ];
  expect(await results(sent)).toEqual([1, "decide failed", "evolve failed", 2]);
  expect((await lists.load("a")).state.items).toEqual([1, 2]);
  expect((await coldLoad(namespace, { snapshots: false })).items).toEqual([1, 2]);
});

test("a commit that the server refuses in the middle of a group harms no other command", async () => {
  const namespace = newNamespace();
  const { lists } = await start(namespace);
  // Set after connecting, so that only the server knows of the limit.
  await manager.streams.update(`contrail-events-${namespace}`, { max_msg_size: 8_000 });
  const sent = ["refused", 1, "x".repeat(9_000), 2].map((data) => lists.execute("a", "add", data));
  expect(await results(sent)).toEqual(["REJECTED", 1, "LIMIT_EXCEEDED", 2]);
  expect((await lists.load("a")).state.items).toEqual([1, 2]);
  expect((await coldLoad(namespace, { snapshots: false })).items).toEqual([1, 2]);
});

describe("snapshots", () => {
  test.each([
    ["every 2 events", { every: 2 }, 1],
    ["when a function says", ({ version }) => version === 3, 2],
    ["after an age not yet reached", { maxAgeMs: 3_600_000 }, 5],
    ["never", false, 5],
  ])("are taken %s", async (_name, snapshots, replayed) => {
    const items = [1, 2, 3, 4, 5];
    expect(await coldLoad(await seed(items, { snapshots }))).toEqual({ items, replayed, warnings: [] });
  });

  test("are taken once the last is older than maxAgeMs", async () => {
    const namespace = newNamespace();
    const { app } = await start(namespace);
    await app.store.append("list", "a", [{ ...added(1), time: new Date(0) }], { expectedVersion: 0 });
    const options = { snapshots: { maxAgeMs: 3_600_000 } };
    await seed([2, 3], options, namespace);
    expect(await coldLoad(namespace, options)).toMatchObject({ items: [1, 2, 3], replayed: 2 });
  });

  test("whose policy throws are reported, and fail no command", async () => {
    const { lists, warnings } = await start(newNamespace(), { snapshots: () => JSON.parse("{") });
    expect((await lists.execute("a", "add", 1)).version).toBe(1);
    expect(warnings()).toEqual([expect.stringContaining("was skipped")]);
  });

  test("carry command ids, and are passed over if they carry fewer than the window asks for", async () => {
    const options = { ...everyEvent, commandIdWindow: 2 };
    const namespace = await seed([1, 2, 3], options);
    const same = await start(namespace, options);
    await checkFirstSnapshot(same);
    expect((await same.lists.execute("a", "add", 3, { commandId: "add-3" })).version).toBe(3);
    expect(same.applied.count).toBe(0);
    const wider = await start(namespace);
    expect(await wider.lists.execute("a", "add", 1, { commandId: "add-1" })).toMatchObject({
      version: 1,
      state: { items: [1] },
    });
  });

  test("of old code are not read by a changed evolve, and both run side by side", async () => {
    const namespace = await seed([1, 2]);
    const changed = { evolve: { Added: ({ items }, { data }) => ({ items: [data, ...items] }) } };
    expect((await coldLoad(namespace, everyEvent, changed)).items).toEqual([2, 1]);
    expect(await coldLoad(namespace)).toMatchObject({ items: [1, 2], replayed: 0 });
    expect((await coldLoad(namespace, everyEvent, { snapshotVersion: 2 })).replayed).toBe(2);
    const [older, newer] = [await start(namespace), await start(namespace, everyEvent, changed)];
    await older.lists.execute("a", "add", 3);
    expect((await newer.lists.execute("a", "add", 4)).state.items).toEqual([4, 3, 2, 1]);
    expect((await older.lists.load("a")).state.items).toEqual([1, 2, 3, 4]);
  });

  test.each([
    ["garbage", () => "\u0000garbage"],
    ["an altered state", (text) => text.replace("[1,2]", "[1,7]")],
  ])("that hold %s are reported, replayed over and replaced", async (_name, damage) => {
    const namespace = await seed([1, 2]);
    const stored = await lastSnapshot(namespace);
    await manager.jetstream().publish(stored.subject, damage(stored.string()));
    expect(await coldLoad(namespace)).toEqual({
      items: [1, 2],
      replayed: 2,
      warnings: [expect.stringContaining("damaged")],
    });
    expect((await coldLoad(namespace)).replayed).toBe(0);
  });

  test("of another log are not used", async () => {
    const namespace = await seed([1, 2]);
    await manager.streams.delete(`contrail-events-${namespace}`);
    await on(namespace)("accept-loss", "--yes");
    await seed([7, 8], { snapshots: false }, namespace);
    expect(await coldLoad(namespace)).toEqual({
      items: [7, 8],
      replayed: 2,
      warnings: [expect.stringContaining("another log")],
    });
  });

  test.each([[[7]], [[7, 8, 9]]])("that were ahead of a restored log are not used once it holds %j", async (items) => {
    const namespace = await seed([1, 2]);
    const { config } = await manager.streams.info(`contrail-events-${namespace}`);
    await manager.streams.delete(config.name);
    await manager.streams.add(config);
    await on(namespace)("accept-loss", "--yes");
    await seed(items, { snapshots: false }, namespace);
    expect(await coldLoad(namespace)).toMatchObject({ items, replayed: items.length });
  });

  test("whose bucket is deleted fail no load or command", async () => {
    const namespace = await seed([1]);
    const { app, lists, warnings } = await start(namespace, everyEvent, {}, { timeoutMs: 2_000 });
    await manager.streams.delete(bucketOf(namespace));
    expect((await lists.execute("a", "add", 2)).state.items).toEqual([1, 2]);
    await app.close({ timeoutMs: 10_000 });
    expect(warnings().join()).toMatch(/was not used.*was skipped/);
  });

  test("of a state of 2 MB are reported as skipped, and commands keep working", async () => {
    const namespace = newNamespace();
    const { app, lists, warnings } = await start(namespace);
    for (const letter of "abcde") await lists.execute("a", "add", letter.repeat(500_000));
    await app.close();
    expect(warnings().at(-1)).toMatch(/was skipped.*past the limit/);
    expect((await coldLoad(namespace)).items.map((item) => item[0]).join("")).toBe("abcde");
  });
});

test("a decide that never ends is a TIMEOUT on a cached state too, and the next command runs", async () => {
  const { lists } = await start(newNamespace());
  await lists.execute("a", "add", 1);
  const stuck = lists.execute("a", "run", () => new Promise(() => {}), { timeoutMs: 50 });
  await expect(stuck).rejects.toEqual(failure("TIMEOUT", /decide/));
  expect((await lists.execute("a", "add", 2)).version).toBe(2);
});
