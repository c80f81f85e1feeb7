import { connect as connectNats } from "@nats-io/transport-node";
import { describe, expect, inject, test } from "vitest";
import { collect, newNamespace, openApp, recordingLogger } from "../../../test/support/apps.js";
import { shardOf } from "../src/membership/shards.js";
import {
  codeOf,
  eventually,
  gate,
  idIn,
  Journal,
  join,
  journal,
  natsApps,
  notes,
  proxied,
  range,
  sees,
  spawnNode,
  worker,
} from "./fixtures.js";

const [ORDER, ANSWER] = [/\nO\t/, /\nA\t/];

describe("a lost message", () => {
  async function start(hosts = [Journal]) {
    const open = natsApps();
    await join(open, "a", hosts);
    const { app, proxy } = await proxied(open);
    return { app, proxy, journals: app.cluster.aggregate(Journal) };
  }

  test("a command whose answer is lost is applied once and gets its first outcome", async () => {
    const { app, proxy, journals } = await start();
    const lost = proxy.dropReply(ANSWER);
    const first = journals.execute("x", "count", 1);
    await lost;
    await journals.execute("x", "count", 2);
    expect(await first).toMatchObject({ version: 1, state: { count: 1 }, events: [{ data: 1 }] });
    expect(await notes(app, "x")).toEqual([1, 2]);
  });

  test("a command that is lost on its way is not overtaken", async () => {
    const { app, proxy, journals } = await start();
    const lost = proxy.dropRequest(ORDER);
    const first = journals.execute("x", "count", 1);
    await lost;
    await Promise.all([first, journals.execute("x", "count", 2)]);
    expect(await notes(app, "x")).toEqual([1, 2]);
  });

  test("a refusal whose answer is lost is OUTCOME_UNKNOWN, and is not decided again behind later commands", async () => {
    const { app, proxy, journals } = await start();
    const lost = proxy.dropReply(ANSWER);
    const first = codeOf(journals.execute("x", "count", 1, { expectedVersion: 1 }));
    await lost;
    await journals.execute("x", "count", 2);
    expect([await first, await notes(app, "x")]).toEqual(["OUTCOME_UNKNOWN", [2]]);
  });

  test("a slow rejection that was asked for twice is still REJECTED", async () => {
    const held = gate();
    const { app, proxy, journals } = await start([journal(() => held.opened)]);
    let orders = 0;
    proxy.onRequest(({ payload }) => (orders += Number(ORDER.test(payload))));
    const slow = codeOf(journals.execute("x", "refuse", 1));
    await eventually(() => expect(orders).toBe(2));
    await app.cluster.aggregate(Journal).execute("y", "count", 1);
    held.open();
    expect(await slow).toBe("REJECTED");
  });

  test("an actor's message is never sent twice, and its loss holds up no other", async () => {
    const handled = [];
    const Worker = worker((_context, n) => handled.push(n));
    const { app, proxy } = await start([Worker]);
    const ask = (n, options) => codeOf(app.cluster.actor(Worker).ask("x", "work", n, options));
    await ask(0);
    const calls = [];
    for (const drop of [() => proxy.dropReply(ANSWER), () => proxy.dropRequest(ORDER)]) {
      const lost = drop();
      calls.push(ask(calls.length + 1, { timeoutMs: 1_300 }));
      await lost;
    }
    expect(await Promise.all([...calls, ask(3)])).toEqual(["OUTCOME_UNKNOWN", "OUTCOME_UNKNOWN", "ok"]);
    expect(handled).toEqual([0, 1, 3]);
  });
});

test("commands are applied once through a failover, though the aggregate has passed every window of ids", async () => {
  const open = natsApps();
  const a = await proxied(open, { leaseMs: 1_000 });
  await a.app.cluster.join({ nodeId: "a", hosts: [Journal] });
  const { app, proxy } = await proxied(open);
  let deaf = true;
  void proxy.dropReply(({ payload }) => deaf && ANSWER.test(payload), Infinity);
  const journals = app.cluster.aggregate(Journal);
  const calls = [
    journals.execute("x", "count", -1, { timeoutMs: 30_000 }),
    journals.execute("x", "count", -2, { commandId: "mine", timeoutMs: 30_000 }),
  ];
  const b = await open();
  await eventually(async () => expect(await notes(b, "x")).toEqual([-1, -2]));
  a.proxy.refuse(true);
  const others = b.cluster.aggregate(Journal);
  b.aggregate(Journal, { commandIdWindow: 5 });
  // The first caller must not reach the new owner before the windows have passed.
  proxy.blackhole("requests");
  await b.cluster.join({ nodeId: "b", hosts: [Journal] });
  await Promise.all(range(2_100).map((n) => others.execute("x", "count", n, n < 20 ? { commandId: `c${n}` } : {})));
  deaf = false;
  proxy.blackhole(false);
  expect(await Promise.all(calls)).toMatchObject([{ version: 1 }, { version: 2 }]);
  expect(await notes(b, "x")).toEqual([-1, -2, ...range(2_100)]);
});

test("a rejection by the next owner is OUTCOME_UNKNOWN while the first attempt is astray", async () => {
  const open = natsApps();
  const [begun, held] = [gate(), gate()];
  const a = await proxied(open, { leaseMs: 1_000 });
  const stall = () => {
    begun.open();
    return held.opened;
  };
  await a.app.cluster.join({ nodeId: "a", hosts: [journal(stall)] });
  const b = await open();
  const call = b.cluster.aggregate(Journal).execute("x", "refuse", 1);
  await begun.opened;
  a.proxy.refuse(true);
  held.open();
  await b.cluster.join({ nodeId: "b", hosts: [Journal] });
  await expect(call).rejects.toMatchObject({ code: "OUTCOME_UNKNOWN", cause: { code: "REJECTED" } });
});

test("two live owners of one id keep its versions contiguous, and store each acknowledged command once", async () => {
  const open = natsApps();
  const a = await proxied(open, { leaseMs: 60_000 });
  const first = await a.app.cluster.join({ nodeId: "a", hosts: [Journal] });
  void a.proxy.dropReply('"nodeId":"b"', Infinity);
  const b = await join(open, "b", [Journal], { leaseMs: 60_000 });
  const id = idIn(b.node.shards());
  const send = async (app, from) => {
    for (const n of range(100)) await app.cluster.aggregate(Journal).execute(id, "count", from + n);
  };
  expect(first.shards()).toContain(shardOf(id));
  await Promise.all([send(a.app, 0), send(b.app, 100)]);
  const events = await collect(b.app.store.read("journal", id));
  expect(events.map(({ version }) => version - 1)).toEqual(range(200));
  expect(events.map(({ data }) => data).sort((x, y) => x - y)).toEqual(range(200));
});

test("a leader that is cut off loses its signal before a rival leads", async () => {
  const open = natsApps();
  const a = await proxied(open, { leaseMs: 800 });
  const [first, second] = [gate(), gate()];
  await a.app.cluster.elect("chief", first.open);
  const { signal, token } = await first.opened;
  await (await open()).cluster.elect("chief", (term) => second.open([signal.aborted, term.token > token]));
  a.proxy.refuse(true);
  expect(await second.opened).toEqual([true, true]);
});

test("with leaseMs 2000, commands to a SIGKILLed node's ids succeed again within 5 seconds, and a standby leads", async () => {
  const servers = inject("clusterUrls");
  const open = natsApps(servers);
  const b = await join(open, "b", [Journal], { leaseMs: 2_000 });
  const { child, lines } = await spawnNode({ servers, namespace: open.namespace, nodeId: "a", leaseMs: 2_000 });
  const led = gate();
  await b.app.cluster.elect("chief", led.open);
  await sees(b.node, ["a", "b"]);
  const id = idIn(range(256).filter((shard) => !b.node.shards().includes(shard)));
  const count = (n) => b.app.cluster.aggregate(Journal).execute(id, "count", n, { timeoutMs: 5_000 });
  // Time for three renewals, which no public call shows, with commands flowing all the while.
  let sent = 0;
  for (const until = performance.now() + 1_600; performance.now() < until; ) await count(sent++);
  const calls = range(50).map(() => count(sent++));
  await calls[0];
  calls.push(...range(50).map(() => count(sent++)));
  child.kill("SIGKILL");
  await Promise.all([...calls, count(sent++)]);
  expect(await notes(b.app, id)).toEqual(range(sent));
  await sees(b.node, ["b"]);
  expect((await led.opened).token).toBeGreaterThan(Number(lines[0].replace("token ", "")));
});

test("closing twice, with the server out of reach and a handler stuck, returns and lets the process end", async () => {
  const open = natsApps();
  const { proxy } = await proxied(open);
  const { child, lines, exited } = await spawnNode({ servers: proxy.url, namespace: open.namespace });
  void codeOf((await open()).cluster.actor(worker()).ask("x", "work", 1, { timeoutMs: 60_000 }));
  await eventually(() => expect(lines).toContain("stuck"));
  proxy.refuse(true);
  child.stdin.end();
  expect([await exited, lines.at(-1)]).toEqual([0, "closed"]);
});

test("when a caller's connection closes, every part reports it", async () => {
  const connection = await connectNats({ servers: inject("natsUrl") });
  const logger = recordingLogger();
  const app = await openApp({ connection, logger, namespace: newNamespace(), leaseMs: 2_000 });
  await app.cluster.join({ hosts: [Journal, worker()] });
  const led = gate();
  await app.cluster.elect("chief", led.open);
  await connection.close();
  const { signal } = await led.opened;
  await eventually(() => expect(logger.lines.join()).toContain("The election chief has stopped"));
  const calls = [
    app.aggregate(Journal).execute("x", "count", 1),
    app.cluster.aggregate(Journal).execute("x", "count", 1),
    app.cluster.actor(worker()).ask("x", "work"),
    app.cluster.members(),
    app.bus.publish("news", 1),
    app.subscribe({ name: "audit", from: [Journal], on: { Noted() {} } }),
  ];
  expect([signal.aborted, ...(await Promise.all(calls.map(codeOf)))]).toEqual([true, ...calls.map(() => "CLOSED")]);
});
