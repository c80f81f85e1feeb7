import { setImmediate, setTimeout } from "node:timers/promises";
import { defineAggregate, memoryLog } from "contrail-es";
import { expect, inject, onTestFinished, test } from "vitest";
import { z } from "zod";
import { Account } from "../../../test/support/account.js";
import { collect, newNamespace, openApp } from "../../../test/support/apps.js";
import { deposit, eventually, follow, gate, memoryApp, operator, range } from "./fixtures.js";

test("it catches up, goes live with no gap, and after a restart goes on from its checkpoint", async () => {
  const namespace = newNamespace();
  const app = await openApp({ namespace });
  await deposit(app, range(1, 30));
  const [first, positions] = await Promise.all([follow(app), deposit(app, range(31, 90))]);
  await first.waitFor(positions.at(-1));
  await first.stop();
  const [last] = await deposit(app, [91]);
  const second = await follow(await openApp({ namespace }));
  await second.waitFor(last);
  expect([first.seen, second.seen]).toEqual([range(1, 90), [91]]);
});

test("a new one starts at the beginning, at now, after a position or at a time", async () => {
  const app = memoryApp();
  const [one] = await deposit(app, [1, 2]);
  const since = new Date(Date.now() + 1);
  await eventually(() => expect(Date.now()).toBeGreaterThan(since.getTime()));
  await deposit(app, [3]);
  const starts = ["beginning", "now", { after: one }, { since }];
  const all = await Promise.all(starts.map((start, at) => follow(app, { name: `s${at}`, start })));
  const [last] = await deposit(app, [4]);
  await Promise.all(all.map((one) => one.waitFor(last)));
  expect(all.map(({ seen }) => seen)).toEqual([[1, 2, 3, 4], [4], [2, 3, 4], [3, 4]]);
});

test("a stop in the middle of a commit goes on with the next event of that commit", async () => {
  const app = memoryApp();
  const events = range(1, 4).map((amount) => ({ type: "Deposited", data: { amount } }));
  const first = await follow(app, {}, (amount) => amount === 2 && first.stop());
  const { position } = await app.store.append("account", "a", events, { expectedVersion: 0 });
  await eventually(() => expect(first.seen).toEqual([1, 2]));
  await first.stop();
  const second = await follow(app);
  await second.waitFor(position);
  expect(second.seen).toEqual([3, 4]);
});

test("handlers see upcast events", async () => {
  const Wallet = defineAggregate({
    name: "wallet",
    events: { Funded: z.object({ cents: z.number() }) },
    upcast: { Funded: [(old) => ({ cents: old.euros * 100 })] },
    initial: () => ({}),
    evolve: { Funded: (state) => state },
  });
  const app = memoryApp();
  await app.store.append("wallet", "a", [{ type: "Funded", data: { euros: 2 } }], { expectedVersion: 0 });
  const { opened, open } = gate();
  await app.subscribe({ name: "funds", from: [Wallet], on: { Funded: ({ data }) => open(data) } });
  expect(await opened).toEqual({ cents: 200 });
});

test("a handler that sleeps on one event never overlaps the next", async () => {
  const app = await openApp();
  const positions = await deposit(app, [1, 2]);
  const steps = [];
  const audit = await follow(app, {}, async (amount) => {
    steps.push(`begin ${amount}`);
    if (amount === 1) await setTimeout(150);
    steps.push(`end ${amount}`);
  });
  await audit.waitFor(positions[1]);
  expect(steps).toEqual(["begin 1", "end 1", "begin 2", "end 2"]);
});

test("batches keep to their size, inside middleware with the first outermost", async () => {
  const app = memoryApp();
  const positions = await deposit(app, range(1, 5));
  const steps = [];
  const wrap =
    (name) =>
    async ({ events }, next) => {
      steps.push(`${name} ${events.length}`);
      await next();
      steps.push(`/${name}`);
    };
  const onBatch = (events) => steps.push(events.map(({ data }) => data.amount));
  const audit = await follow(app, { on: undefined, onBatch, batchSize: 3, middleware: [wrap("a"), wrap("b")] });
  await audit.waitFor(positions[4]);
  expect(steps).toEqual(["a 3", "b 3", [1, 2, 3], "/b", "/a", "a 2", "b 2", [4, 5], "/b", "/a"]);
});

test("a command from a handler carries correlation and causation forward", async () => {
  const app = memoryApp();
  const accounts = app.aggregate(Account);
  const audit = await follow(app, {}, async () => {
    await setImmediate();
    await accounts.execute("a", "withdraw", { amount: 1 });
  });
  const { position } = await accounts.execute("a", "deposit", { amount: 5 }, { correlationId: "order-1" });
  await audit.waitFor(position);
  const [cause, effect] = await collect(app.store.read("account", "a"));
  expect(effect).toMatchObject({ type: "Withdrawn", correlationId: "order-1", causationId: cause.id });
});

test("partitions spread over the processes, and keep each aggregate in order with no overlap", async () => {
  const log = memoryLog();
  const apps = [memoryApp(log), memoryApp(log), memoryApp(log)];
  const [order, busy, overlaps] = [[], new Set(), []];
  const join = (app) =>
    follow(app, { partitions: 6 }, async (amount, { partition }) => {
      if (busy.has(partition)) overlaps.push(amount);
      busy.add(partition);
      await setTimeout(1);
      order.push(amount);
      busy.delete(partition);
    });
  const shares = async () => {
    const owners = (await first.status()).partitions.map(({ owner }) => owner);
    return [...new Set(owners)].map((one) => one && owners.filter((owner) => owner === one).length);
  };
  const positions = await deposit(apps[0], range(1, 600), (amount) => `id-${amount % 20}`);
  const first = await join(apps[0]);
  const [second] = await Promise.all([join(apps[1]), join(apps[2])]);
  await eventually(async () => expect(await shares()).toEqual([2, 2, 2]));
  await second.stop();
  await eventually(async () => expect(await shares()).toEqual([3, 3]));
  await first.waitFor(positions.at(-1));
  expect(overlaps).toEqual([]);
  for (const id of range(0, 19)) {
    const isOwn = (amount) => amount % 20 === id;
    expect(order.filter(isOwn)).toEqual(range(1, 600).filter(isOwn));
  }
});

async function fill(app, count) {
  for (let first = 1; first <= count; first += 500) {
    const append = (amount) =>
      app.store.append("account", `id-${amount}`, [{ type: "Deposited", data: { amount } }], { expectedVersion: 0 });
    await Promise.all(range(first, first + 499).map(append));
  }
  return collect(app.store.readAll());
}

test("a slow handler slows the reading", async () => {
  const namespace = newNamespace();
  const app = await openApp({ namespace });
  const events = await fill(app, 6_000);
  const { manager } = await operator();
  const stream = `contrail-events-${namespace}`;
  await eventually(async () => expect(await manager.consumers.list(stream).next()).toEqual([]));
  const slow = gate();
  let calls = 0;
  const audit = await follow(app, {}, () => (++calls <= 30 ? setTimeout(10) : slow.opened));
  await eventually(() => expect(audit.seen).toHaveLength(30));
  const [consumer] = await manager.consumers.list(stream).next();
  // One pull in hand, and one ahead.
  expect(consumer.delivered.stream_seq).toBeLessThanOrEqual(1_000);
  slow.open();
  await audit.waitFor(events.at(-1).position);
  expect(audit.seen).toHaveLength(6_000);
});

test("it resumes in order with no gap when the leader steps down and its consumer is deleted", async () => {
  const [namespace, servers] = [newNamespace(), inject("clusterUrls")];
  const app = await openApp({ namespace, servers, timeoutMs: 30_000 });
  const events = await fill(app, 10_000);
  const { connection, manager } = await operator(servers);
  const stream = `contrail-events-${namespace}`;
  const [stepDown, removal] = [1_000, 5_000].map((at) => ({ at, reached: gate(), done: gate() }));
  let count = 0;
  onTestFinished(() => [stepDown, removal].forEach(({ done }) => void done.open()));
  const audit = await follow(app, {}, () => {
    count++;
    const fault = [stepDown, removal].find(({ at }) => at === count);
    fault?.reached.open();
    return fault?.done.opened;
  });

  await stepDown.reached.opened;
  const reply = await connection.request(`$JS.API.STREAM.LEADER.STEPDOWN.${stream}`, "", { timeout: 10_000 });
  expect(reply.json()).toMatchObject({ success: true });
  stepDown.done.open();
  await removal.reached.opened;
  await eventually(async () => {
    const consumers = await manager.consumers.list(stream).next();
    expect(consumers).not.toEqual([]);
    for (const { name } of consumers) await manager.consumers.delete(stream, name);
  });
  removal.done.open();

  await audit.waitFor(events.at(-1).position);
  expect(audit.seen).toEqual(events.map(({ data }) => data.amount));
});
