import { setTimeout as sleep } from "node:timers/promises";
import { startCluster, startServer } from "contrail-es/server";
import { manualClock } from "contrail-es/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import { operator, run } from "../../packages/subscription/test/fixtures.js";
import { Checkout, MINUTE, Order, place, range, scripted, typesOf } from "../../packages/workflow/test/fixtures.js";
import { configured } from "../deployments/servers.js";
import { collect, newNamespace, openApp } from "../support/apps.js";

const ANY = { expectedVersion: "any" };
const patiently = (check, timeout = 120_000) => vi.waitFor(check, { timeout, interval: 500 });

async function threeServers() {
  const cluster = await startCluster();
  onTestFinished(() => cluster.stop());
  const settings = { servers: cluster.urls, namespace: newNamespace(), replicas: 3, leaseMs: 1_500 };
  const start = () => run("../../workflow/test/runner.mjs", { ...settings, partitions: 4 });
  return { cluster, start, app: await openApp({ ...settings, timeoutMs: MINUTE }) };
}

async function eachOf(items, atOnce, work) {
  const waiting = items.values();
  await Promise.all(
    range(1, atOnce).map(async () => {
      for (const item of waiting) await work(item);
    }),
  );
}

test("1,000 orders each end paid or released, once, while processes and servers are killed and frozen", {
  timeout: 300_000,
}, async () => {
  const { cluster, start, app } = await threeServers();
  let seed = 1;
  const below = (limit) => {
    seed = (seed * 48_271) % 2_147_483_647;
    return seed % limit;
  };
  const runners = [start(), start()];
  await patiently(() => expect(runners.flatMap(({ lines }) => lines)).toHaveLength(2));
  let [working, blows] = [true, 0];
  onTestFinished(() => {
    working = false;
  });
  const chaos = (async () => {
    while (working) {
      await sleep(1_500 + below(1_500));
      const at = below(2);
      const { child } = runners[at];
      if (++blows % 5 === 0) {
        const node = cluster.nodes[below(3)];
        await node.kill();
        await node.restart();
      } else if (blows % 5 === 3) {
        // It wakes as a second owner, in the middle of whatever it was doing.
        child.kill("SIGSTOP");
        await sleep(3_000);
        child.kill("SIGCONT");
      } else {
        child.kill("SIGKILL");
        if (working) runners[at] = start();
      }
    }
  })();

  // Payments race the timers, and the orders share five items.
  const [ids, items] = [range(1, 1_000).map((n) => `o${n}`), range(0, 4).map((n) => `item${n}`)];
  const orders = app.aggregate(Order);
  await eachOf(ids, 40, async (id) => {
    await orders.execute(id, "place", { item: items[below(5)], waitMs: below(1_500) }, { commandId: "place" });
    await sleep(below(3_000));
    if (below(3) > 0) await orders.execute(id, "pay", {}).catch((error) => expect(error.reason).toBe("cancelled"));
  });
  const stockEvents = async () =>
    (await Promise.all(items.map((item) => collect(app.store.read("stock", item))))).flat();
  working = false;
  await chaos;
  runners.push(start());
  await patiently(async () => expect((await stockEvents()).length).toBeGreaterThanOrEqual(2_000));
  const checkout = await app.workflow(Checkout);
  await checkout.waitFor(await place(app, "last", 100 * MINUTE));

  const moves = await stockEvents();
  const endings = new Set();
  await eachOf(ids, 40, async (id) => {
    endings.add(
      [
        ...(await typesOf(app, "order", id)),
        ...moves.filter(({ data }) => data.order === id).map(({ type }) => type),
      ].join(" "),
    );
    expect((await checkout.load(id)).timers).toEqual({});
  });
  expect([...endings].sort()).toEqual(["Placed Cancelled Reserved Released", "Placed Paid Reserved Shipped"]);
  expect(blows).toBeGreaterThanOrEqual(5);
});

test("timers outlive a kill of every process and server, and fire once, none of them early", {
  timeout: 200_000,
}, async () => {
  const { cluster, start, app } = await threeServers();
  const first = start();
  await patiently(() => expect(first.lines).toEqual(["running"]));
  const waits = new Map(range(1, 50).map((n) => [`o${n}`, n % 2 ? 6_000 : 20_000]));
  const positions = await Promise.all([...waits].map(([id, waitMs]) => place(app, id, waitMs)));
  await app.subscriptions.get("checkout").waitFor(positions.sort().at(-1));
  first.child.kill("SIGKILL");
  await Promise.all(cluster.nodes.map((node) => node.kill()));
  await sleep(6_000);
  const back = Date.now();
  await Promise.all(cluster.nodes.map((node) => node.restart()));
  await patiently(() => app.subscriptions.get("checkout").status());

  start();
  for (const [id, waitMs] of waits) {
    await patiently(async () => expect(await typesOf(app, "stock", id)).toEqual(["Reserved", "Released"]));
    const steps = await collect(app.store.read("$workflow:checkout", id));
    const fired = steps.filter(({ type }) => type === "TimerFired").map(({ time }) => time.getTime());
    expect(fired).toHaveLength(1);
    expect(fired[0]).toBeGreaterThanOrEqual(Math.max(back, steps[0].time.getTime() + waitMs));
  }
});

test("with 100,000 timers pending a takeover is one scan, a tick sends nothing, and firing costs what it does with few", {
  timeout: 600_000,
}, async () => {
  const server = await startServer({ sync: false });
  onTestFinished(() => server.stop());
  const [{ connection, manager }, namespace, clock] = [await operator(server.url), newNamespace(), manualClock()];
  // No lease is renewed within a count of messages.
  const app = await openApp({ connection, namespace, timeoutMs: 5 * MINUTE, leaseMs: 60 * MINUTE });
  let fired = 0;
  const Waiting = scripted(({ setTimer }, text) => setTimer("a", Number(text.split(" ")[1])), {
    key: ({ data }) => data.split(" ")[0],
    onTimer: { a: (state) => ++fired && state },
  });
  let waiting = await app.workflow(Waiting, { clock });
  async function set(prefix, count, ms) {
    for (let from = 0; from < count; from += 500) {
      const events = range(from, from + 499).map((n) => ({ type: "Noted", data: `${prefix}${n} ${ms}` }));
      await waiting.waitFor((await app.store.append("pad", "in", events, ANY)).position);
    }
  }
  async function costOf(work) {
    const [sent, began] = [connection.stats().outMsgs, performance.now()];
    await work();
    return { messages: connection.stats().outMsgs - sent, ms: Math.round(performance.now() - began) };
  }

  await set("few", 2_000, 1);
  const amongFew = await costOf(() => clock.advance(1));
  // Those that fire lie all over the index.
  for (const part of range(1, 4)) {
    await set(`far${part}-`, 25_000, 1_000 * MINUTE);
    await set(`near${part}-`, 500, MINUTE);
  }
  await waiting.stop();
  const takeover = await costOf(async () => {
    waiting = await app.workflow(Waiting, { clock });
    await waiting.waitFor(
      (await app.store.append("pad", "in", [{ type: "Noted", data: "far1-0 60000000" }], ANY)).position,
    );
  });
  await set("after", 500, 1_000 * MINUTE);
  const ticks = await costOf(async () => {
    for (const _tick of range(1, 10_000)) await clock.advance(1);
  });
  const amongMany = await costOf(() => clock.advance(MINUTE));
  console.log({ amongFew, amongMany, takeover, ticks });

  expect(fired).toBe(4_000);
  expect(takeover.messages).toBeLessThan(500);
  // The checkpoint may still be catching up with the last steps.
  expect(ticks.messages).toBeLessThan(10);
  expect(amongMany.messages).toBeLessThan(1.5 * amongFew.messages);
  const { state } = await manager.streams.info(`KV_contrail-checkpoints-${namespace}`);
  expect(state.messages - 100_500).toBeLessThan(10);
});

test("a few running instances among 100,000 that have ended are listed without reading the log again", {
  timeout: 600_000,
}, async () => {
  const server = await startServer({ sync: false });
  onTestFinished(() => server.stop());
  const [{ connection }, namespace] = [await operator(server.url), newNamespace()];
  const Ending = scripted(({ end }, key) => key.endsWith("0000") || end(), { key: ({ data }) => data });
  const open = async () => {
    const app = await openApp({ connection, namespace, timeoutMs: 5 * MINUTE, leaseMs: 60 * MINUTE });
    return { app, workflow: await app.workflow(Ending) };
  };
  const { app, workflow } = await open();
  for (let from = 1; from <= 100_000; from += 500) {
    const events = range(from, from + 499).map((n) => ({ type: "Noted", data: `i${n}` }));
    await workflow.waitFor((await app.store.append("pad", "in", events, ANY)).position);
  }
  async function costOfListing(lister) {
    const [received, began] = [connection.stats().inMsgs, performance.now()];
    const { instances, cursor } = await lister.list({ status: "running" });
    expect([instances.map(({ key }) => key), cursor]).toEqual([range(1, 10).map((n) => `i${n}0000`), undefined]);
    return { messages: connection.stats().inMsgs - received, ms: Math.round(performance.now() - began) };
  }
  const [first, again] = [await costOfListing(workflow), await costOfListing(workflow)];
  const elsewhere = await costOfListing((await open()).workflow);
  console.log({ first, again, elsewhere });
  expect(again.messages).toBeLessThan(50);
  expect(elsewhere.messages).toBeLessThan(first.messages / 10);

  const ended = [];
  let cursor: string | undefined;
  do {
    const page = await workflow.list({ status: "ended", limit: 1_000, cursor });
    ended.push(...page.instances.map(({ key }) => key));
    cursor = page.cursor;
  } while (cursor);
  expect([ended.length, new Set(ended).size]).toEqual([99_990, 99_990]);
});

async function takesOverTimers(settings, meanwhile) {
  const [clock, fired] = [manualClock(), new Set()];
  const Waiting = scripted(({ setTimer }) => setTimer("a", MINUTE), {
    key: ({ data }) => data,
    onTimer: { a: (state, { key }) => fired.add(key) && state },
  });
  const app = await openApp({ ...settings, timeoutMs: MINUTE });
  const first = await app.workflow(Waiting, { clock });
  const note = async (keys) =>
    (
      await app.store.append(
        "pad",
        "in",
        keys.map((n) => ({ type: "Noted", data: `k${n}` })),
        ANY,
      )
    ).position;
  for (const from of [1, 501, 1_001]) await first.waitFor(await note(range(from, from + 499)));
  await first.stop();
  await meanwhile();
  const second = await app.workflow(Waiting, { clock });
  await second.waitFor(await note([0]));
  await clock.advance(MINUTE);
  expect(fired.size).toBe(1_501);
}

test("a takeover finds every timer on three replicas, one of which has just come back", {
  timeout: 200_000,
}, async () => {
  const cluster = await startCluster();
  onTestFinished(() => cluster.stop());
  await takesOverTimers({ servers: cluster.urls, replicas: 3 }, async () => {
    await cluster.nodes[0].kill();
    await cluster.nodes[0].restart();
  });
});

test("a takeover finds every timer when the server has no consumer to spare", { timeout: 200_000 }, async () => {
  const server = await configured(`jetstream { store_dir: STORE }
    no_auth_user: a
    accounts { A { jetstream { max_consumers: 1 }, users: [{ user: a, password: a }] } }`);
  await takesOverTimers({ servers: server.url }, async () => {});
});
