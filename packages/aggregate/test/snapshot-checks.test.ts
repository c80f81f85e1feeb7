import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { defineAggregate, inMemory, memoryLog, personal } from "contrail-es";
import { expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { recordingLogger } from "../../../test/support/apps.js";
import { gate } from "../../cluster/test/fixtures.js";

const masterKey = randomBytes(32);
const range = (count) => [...Array(count).keys()];

/** A process whose `evolve` has the same text as every other's, whatever `credit` does. */
function start(log, credit = (amount) => amount, options = {}) {
  const applied = { count: 0 };
  const Till = defineAggregate({
    name: "till",
    events: { Opened: z.null(), Paid: z.number() },
    commands: { open: z.null(), pay: z.number(), bank: z.null() },
    initial: () => ({ total: 0 }),
    evolve: {
      Opened: (state) => state,
      Paid: ({ total }, { data }) => {
        applied.count++;
        return { total: total + credit(data) };
      },
    },
    decide: {
      open: () => [{ type: "Opened", data: null }],
      pay: (_state, data) => [{ type: "Paid", data }],
      bank: ({ total }) => [{ type: "Paid", data: -total }],
    },
  });
  const logger = recordingLogger();
  const app = inMemory({ log, logger, encryption: { masterKey } });
  onTestFinished(() => app.close());
  const tills = app.aggregate(Till, { snapshots: { every: 1 }, ...options });
  const total = async (id, stop?) => (await tills.load(`${id}`, stop)).state.total;
  return { app, Till, tills, total, applied, lines: logger.lines };
}

async function seed(amounts, log = memoryLog(), credit?) {
  const { app, tills } = start(log, credit);
  for (const [id, amount] of Object.entries(amounts)) await tills.execute(id, "pay", amount);
  await app.close();
  return log;
}

const lessFee = (amount) => amount - 1;
const distrust = [expect.stringMatching(/^warn: .*till.*differs from a replay.*snapshotVersion/)];

test("loads, commands and transactions that meet stale snapshots at once all get a replay's state", async () => {
  const { app, Till, tills, total, lines } = start(await seed({ a: 10, b: 10, c: 10, d: 10, e: 10 }), lessFee);
  const answers = await Promise.all([
    total("a"),
    total("b", { version: 1 }),
    tills.execute("c", "bank", null).then(({ events }) => -events[0].data),
    app.transaction(async (tx) => (await tx.load(Till, "d")).state.total),
  ]);
  expect([...answers, await total("e")]).toEqual([9, 9, 9, 9, 9]);
  expect(lines).toEqual(distrust);
});

test("a snapshot that new code has put right does not vouch for the stale ones beside it", async () => {
  const log = await seed({ a: 10, b: 10 });
  const second = start(log, lessFee);
  await second.total("a");
  await second.app.close();
  await seed({ c: 10 }, log, lessFee);
  const { total, lines } = start(log, lessFee);
  expect([await total("a"), await total("c"), lines]).toEqual([9, 9, []]);
  expect([await total("b"), lines]).toEqual([9, distrust]);
});

test("a snapshot without the changed event does not vouch for one with it", async () => {
  const log = memoryLog();
  const first = start(log);
  await first.tills.execute("idle", "open", null);
  await first.tills.execute("busy", "pay", 10);
  await first.app.close();
  const { total } = start(log, lessFee);
  expect([await total("idle"), await total("busy")]).toEqual([0, 9]);
});

test("a later sample finds what the first check missed, and cached states of that fingerprint go", async () => {
  const log = await seed({ small: 1, ...Object.fromEntries(range(20).map((id) => [id, 500])) });
  const { total, tills, lines } = start(log, (amount) => (amount > 100 ? amount - 1 : amount));
  await total("small");
  for (const id of range(20)) await total(id);
  expect(lines).toEqual(distrust);
  expect((await tills.execute("0", "bank", null)).events[0].data).toBe(-499);
  expect(
    await Promise.all(
      range(20)
        .slice(1)
        .map((id) => total(id)),
    ),
  ).toEqual(Array(19).fill(499));
});

test("after a mismatch, a process uses the snapshots that it has written since", async () => {
  const { total, applied } = start(await seed({ a: 10 }), lessFee, { cacheSize: 0 });
  await total("a");
  await expect
    .poll(async () => {
      applied.count = 0;
      return [await total("a"), applied.count];
    })
    .toEqual([9, 0]);
});

test("few good snapshots are replayed, also after many restarts", async () => {
  const log = memoryLog();
  for (const restart of range(10)) {
    const { app, tills, total } = start(log);
    await total("0");
    for (const id of range(10)) await tills.execute(`${restart * 10 + id}`, "pay", 1);
    await app.close();
  }
  const { total, applied, lines } = start(log);
  expect(await Promise.all(range(100).map((id) => total(id)))).toEqual(Array(100).fill(1));
  expect([applied.count, lines]).toEqual([3, []]);
});

test("an evolve that is not deterministic is reported once, and fails nothing", async () => {
  const { total, lines } = start(await seed({ a: 1, b: 1 }, memoryLog(), Math.random), Math.random);
  await Promise.all([total("a"), total("b")]);
  expect(lines).toEqual(distrust);
});

test("forgetting, the order of keys and rich values raise no alarm, and no copy outlives forget", async () => {
  const log = memoryLog();
  const Details = z.object({ email: z.string() });
  const open = (Joined, keys) => {
    const logger = recordingLogger();
    const app = inMemory({ log, logger, encryption: { masterKey } });
    onTestFinished(() => app.close());
    const Member = defineAggregate({
      name: "member",
      events: { Joined, Seen: z.null() },
      commands: { join: Details, see: z.null() },
      initial: () => ({}),
      evolve: {
        Joined: (_state, { data }) => ({ ...data, ...Object.fromEntries(keys.map((key) => [key, new Set([NaN])])) }),
        Seen: (state) => state,
      },
      decide: { join: (_state, data) => [{ type: "Joined", data }], see: () => [{ type: "Seen", data: null }] },
    });
    return { app, Member, members: app.aggregate(Member, { snapshots: { every: 1 } }), lines: logger.lines };
  };
  const marked = personal(Details, { fields: ["email"] });
  const first = open(marked, ["x", "y"]);
  for (const id of "ab") await first.members.execute(id, "join", { email: `${id}@example.com` });
  await first.app.close();
  // Code without the mark writes the latest snapshots.
  const unmarked = open(Details, ["x", "y"]);
  for (const id of "ab") await unmarked.members.execute(id, "see", null);
  await unmarked.app.close();

  const { app, Member, members, lines } = open(marked, ["y", "x"]);
  expect((await members.load("b")).state.email).toBe("b@example.com");
  const emails = async () => [
    (await members.execute("a", "see", null, { commandId: "c" })).state.email,
    (await app.transaction((tx) => tx.execute(Member, "a", "see", null), { commandId: "t" })).state.email,
    (await members.load("a")).state.email,
  ];
  expect(await emails()).toEqual(Array(3).fill("a@example.com"));
  await app.forget("a");
  expect(await emails()).toEqual(Array(3).fill({ $forgotten: true }));
  expect((await open(Details, ["x", "y"]).members.load("a")).state.email).toEqual({ $forgotten: true });
  expect([...unmarked.lines, ...lines]).toEqual([]);
});

/** Long histories, and a short one, in a log whose scans stand still until `resume`. */
async function withSlowHistories() {
  const log = memoryLog();
  const { app, tills } = start(log);
  for (const id of "ab") for (const _ of range(1_000)) await tills.execute(id, "pay", 10);
  await tills.execute("short", "pay", 10);
  await app.close();
  const { opened, open: resume } = gate();
  const scan = log.scan.bind(log);
  const scans = { started: 0, ended: 0 };
  log.scan = async function* (range, wait) {
    scans.started++;
    try {
      for await (const entries of scan(range, wait)) {
        yield entries;
        await Promise.race([opened, once(wait.signal ?? new EventTarget(), "abort")]);
      }
    } finally {
      scans.ended++;
    }
  };
  return { log, resume, scans };
}

test("a check that is too slow for its call goes on in the background, and holds up no later call", async () => {
  const { log, scans } = await withSlowHistories();
  const { app, Till, tills, total, lines } = start(log);
  expect((await tills.execute("a", "pay", 1, { timeoutMs: 600 })).state.total).toBe(10_001);
  expect((await app.transaction((tx) => tx.load(Till, "b"))).state.total).toBe(10_000);
  expect([await total("short"), scans]).toEqual([10, { started: 1, ended: 0 }]);
  await app.close();
  await expect.poll(() => scans.ended).toBe(1);
  expect(lines.filter((line) => !line.startsWith("info"))).toEqual([]);
});

test("a check that ends in the background still finds a stale snapshot", async () => {
  const { log, resume } = await withSlowHistories();
  const { total, lines } = start(log, lessFee);
  await total("a", { timeoutMs: 600 });
  resume();
  await expect.poll(() => lines.filter((line) => !line.startsWith("info"))).toEqual(distrust);
  expect([await total("a"), await total("b")]).toEqual([9_000, 9_000]);
});

test("a short history is still checked while a long one's check goes on in the background", async () => {
  const { log } = await withSlowHistories();
  const { total } = start(log, lessFee);
  await total("a", { timeoutMs: 600 });
  expect(await total("short")).toBe(9);
});
