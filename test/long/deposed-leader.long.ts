import { jetstreamManager } from "@nats-io/jetstream";
import { connect } from "@nats-io/transport-node";
import { expect, onTestFinished, test } from "vitest";
import { SERVERS, Servers } from "../../faults/servers.js";
import { Account } from "../support/account.js";
import { collect, newNamespace, openApp, recordingLogger } from "../support/apps.js";
import { startProxy } from "../support/proxy.js";

test("a leader that is cut off gives no stale load, and an app that may moves to another server", async () => {
  const servers = await Servers.start(recordingLogger());
  onTestFinished(() => servers.stop());
  const { urls } = servers.cluster;
  const namespace = newNamespace();
  const open = async (options) => (await openApp({ namespace, noRandomize: true, ...options })).aggregate(Account);
  await (await open({ servers: urls })).execute("a", "deposit", { amount: 1 });

  const { server } = await servers.leaderOf(`contrail-events-${namespace}`, 0);
  const others = SERVERS.filter((other) => other !== server);
  const pinned = await open({ servers: urls[server], ignoreClusterUpdates: true, reconnect: false });
  const free = await open({ servers: [server, ...others].map((each) => urls[each]) });
  const writer = await open({ servers: others.map((other) => urls[other]), ignoreClusterUpdates: true });
  expect((await pinned.load("a")).version).toBe(1);

  for (const other of others) servers.injectBetween(server, other, { held: ["out", "back"] });
  await writer.execute("a", "deposit", { amount: 1 }, { timeoutMs: 40_000 });
  await expect(pinned.load("a", { timeoutMs: 1_000 })).rejects.toMatchObject({ code: "UNAVAILABLE" });
  expect((await free.load("a", { timeoutMs: 20_000 })).version).toBe(2);
}, 120_000);

test("a write that a deposed leader refuses, and the true one stores, is applied once", async () => {
  const servers = await Servers.start(recordingLogger());
  onTestFinished(() => servers.stop());
  const namespace = newNamespace();
  await openApp({ namespace, servers: servers.cluster.urls });
  const { server } = await servers.leaderOf(`contrail-events-${namespace}`, 0);
  const connection = await connect({ servers: servers.cluster.urls[server] });
  onTestFinished(() => connection.close());
  const accounts = (await openApp({ namespace, connection })).aggregate(Account);
  const { streams } = await jetstreamManager(connection);

  // A rival can exist only once a server has gone unheard. This subscriber then answers as that server would.
  await servers.cluster.nodes[(server + 1) % SERVERS.length].kill();
  const silence = async () =>
    Math.max(...(await streams.info(`contrail-events-${namespace}`)).cluster.replicas.map(({ active }) => active));
  await expect.poll(silence, { timeout: 30_000 }).toBeGreaterThan(4e9);
  const refusal = JSON.stringify({ error: { code: 400, err_code: 10071, description: "wrong last sequence: 0" } });
  connection.subscribe(`contrail.${namespace}.events.>`, { callback: (_, message) => void message.respond(refusal) });

  for (let version = 1; version <= 20; version++) {
    expect(await accounts.execute("a", "deposit", { amount: 1 })).toMatchObject({ version });
  }
}, 120_000);

test("with a server dead, a read soon asks again for a consumer when nobody answers", async () => {
  const servers = await Servers.start(recordingLogger());
  onTestFinished(() => servers.stop());
  const namespace = newNamespace();
  const first = await openApp({ namespace, servers: servers.cluster.urls });
  await first.aggregate(Account).execute("a", "deposit", { amount: 1 });
  const { server } = await servers.leaderOf(`contrail-events-${namespace}`, 0);
  const proxy = await startProxy(servers.cluster.urls[server]);
  onTestFinished(() => proxy.close());
  const app = await openApp({ namespace, servers: proxy.url });
  const read = () => collect(app.store.readAll({ timeoutMs: 2_000 }));

  await servers.cluster.nodes[(server + 1) % SERVERS.length].kill();
  // Past the election, if the dead server led the cluster's metadata, and past several missed heartbeats.
  const since = performance.now();
  await expect
    .poll(async () => (await read()) && performance.now() - since, { timeout: 40_000 })
    .toBeGreaterThan(3_000);
  let asked = 0;
  proxy.onRequest(({ subject }) => void (subject.includes("CONSUMER.CREATE.contrail-events") && asked++));
  void proxy.dropRequest("CONSUMER.CREATE.contrail-events", Infinity);
  await expect(read()).rejects.toMatchObject({ code: "UNAVAILABLE" });
  expect(asked).toBeGreaterThanOrEqual(5);
}, 120_000);
