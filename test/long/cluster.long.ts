import { setTimeout as sleep } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { connect as connectNats } from "@nats-io/transport-node";
import { connect } from "contrail-es";
import { startServer } from "contrail-es/server";
import { expect, inject, onTestFinished, test } from "vitest";
import {
  codeOf,
  eventually,
  Journal,
  join,
  natsApps,
  notes,
  range,
  sees,
  worker,
} from "../../packages/cluster/test/fixtures.js";
import { IDS, savers } from "../../packages/cluster/test/savers.js";
import { newNamespace, recordingLogger } from "../support/apps.js";

setFlagsFromString("--expose-gc");
const collectGarbage = runInNewContext("gc");
const Worker = worker();

function heapMegabytes() {
  collectGarbage();
  return process.memoryUsage().heapUsed / 2 ** 20;
}

test.each([
  ["aggregates", (cluster, id) => cluster.aggregate(Journal).execute(id, "count", 1)],
  ["actors", (cluster, id) => cluster.actor(Worker).ask(id, "work", 1)],
])("memory stays bounded while a million distinct %s are touched", { timeout: 600_000 }, async (_kind, touch) => {
  const { app } = await join(natsApps(), "a", [Journal, Worker], { timeoutMs: 60_000 });
  let next = 0;
  const touchUpTo = (count) =>
    Promise.all(
      range(500).map(async () => {
        while (next < count) await touch(app.cluster, `id-${next++}`);
      }),
    );
  await touchUpTo(250_000);
  const early = heapMegabytes();
  await touchUpTo(1_000_000);
  expect(heapMegabytes() - early).toBeLessThan(20);
});

test("commands, actors, subscriptions, the bus and elections resume after 60 seconds without a server", {
  timeout: 150_000,
}, async () => {
  const server = await startServer({ sync: false });
  onTestFinished(() => server.stop());
  const open = natsApps(server.url);
  const [a, b] = [await join(open, "a", [Journal, Worker]), await join(open, "b", [Journal, Worker])];
  const [tokens, seen, news] = [[], [], []];
  const election = await a.app.cluster.elect("chief", ({ token }) => tokens.push(token));
  await a.app.subscribe({ name: "audit", from: [Journal], on: { Noted: ({ data }) => void seen.push(data) } });
  await a.app.bus.subscribe("news", ({ data }) => void news.push(data));
  const count = (n, timeoutMs) => b.app.cluster.aggregate(Journal).execute("x", "count", n, { timeoutMs });
  await count(1, 10_000);

  await server.kill();
  await eventually(() => expect(election.leading).toBe(false));
  expect(await codeOf(count(2, 52_000))).toBe("UNAVAILABLE");
  const waiting = count(3, 60_000);
  await server.restart();
  await waiting;
  await eventually(() => expect([election.leading, seen.at(-1)]).toEqual([true, 3]), 40_000);
  for (const { node } of [a, b]) await sees(node, ["a", "b"]);
  expect(await Promise.all(range(10).map((n) => b.app.cluster.actor(Worker).ask(`id-${n}`, "work", n)))).toEqual(
    range(10),
  );
  await b.app.bus.publish("news", "back");
  await eventually(() => expect(news).toEqual(["back"]));
  expect(await notes(a.app, "x")).toEqual([1, 3]);
  expect(tokens.at(-1)).toBeGreaterThan(tokens[0]);
});

test("heap, subscriptions and listeners stay flat over 500 starts and stops", { timeout: 600_000 }, async () => {
  const connection = await connectNats({ servers: inject("natsUrl") });
  onTestFinished(() => connection.close());
  const namespace = newNamespace();
  async function after(cycles) {
    for (const n of range(cycles)) {
      const app = await connect({ connection, namespace, logger: recordingLogger(), leaseMs: 1_000 });
      await app.cluster.join({ hosts: [Journal, Worker] });
      await app.cluster.elect("chief", () => {});
      await app.bus.subscribe("news", () => {});
      await app.cluster.aggregate(Journal).execute(`id-${n}`, "count", n);
      await app.cluster.actor(Worker).ask("x", "work");
      await app.close();
    }
    await connection.flush();
    const { subscriptions, listeners } = connection.protocol;
    const onProcess = process.eventNames().map((name) => process.listenerCount(name));
    return { heap: heapMegabytes(), counts: [subscriptions.size(), listeners.length, onProcess] };
  }
  const [early, late] = [await after(100), await after(400)];
  expect(late.counts).toEqual(early.counts);
  expect(late.heap - early.heap).toBeLessThan(3);
});

test("no actor is alive twice or misses a count while four nodes keep joining and leaving", {
  timeout: 120_000,
}, async () => {
  const open = natsApps(inject("clusterUrls"));
  const { Saver, twice } = savers(() => sleep(Math.random() * 150));
  const patient = { timeoutMs: 60_000 };
  const { app } = await join(open, "steady", [Saver], patient);
  const end = performance.now() + 15_000;
  const comeAndGo = async (slot) => {
    const { cluster } = await open(patient);
    for (let turn = 0; performance.now() < end; turn++) {
      const node = await cluster.join({ nodeId: `n${slot}-${turn % 3}`, hosts: [Saver] });
      await sleep(Math.random() * 600);
      await node.leave();
    }
  };
  const countUp = async (id, at) => {
    const actors = at % 2 ? app.actor(Saver) : app.cluster.actor(Saver);
    for (let expected = 1; performance.now() < end; expected++) {
      expect(await actors.ask(id, "work")).toBe(expected);
      await sleep(20);
    }
  };
  await Promise.all([...range(4).map(comeAndGo), ...IDS.map(countUp)]);
  expect(twice).toEqual([]);
});
