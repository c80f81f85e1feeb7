import * as main from "contrail-es";
import * as entry from "contrail-es/cluster";
import { connectCluster, defineActor } from "contrail-es/cluster";
import { expect, inject, onTestFinished, test } from "vitest";
import { z } from "zod";
import { configured, configuredCluster, hubAndLeaf, operator } from "../../../test/deployments/servers.js";
import { Account } from "../../../test/support/account.js";
import { collect, newNamespace, openApp, recordingLogger } from "../../../test/support/apps.js";

const JETSTREAM = "jetstream { store_dir: STORE }";
const LEASES = "KV_contrail-leases-shop";
const refused = (code, text) => ({ code, message: expect.stringContaining(text) });

const counter = (name, onStop = () => {}) =>
  defineActor({
    name,
    messages: { add: z.number() },
    initial: () => ({ total: 0 }),
    on: { add: ({ state }, amount) => (state.total += amount) },
    onStop,
  });

async function openCluster(options = {}) {
  const defaults = { servers: inject("natsUrl"), namespace: newNamespace(), logger: recordingLogger() };
  const cluster = await connectCluster({ ...defaults, timeoutMs: 30_000, ...options });
  onTestFinished(() => cluster.close({ timeoutMs: 1_000 }));
  return cluster;
}

async function electsAndHosts(cluster) {
  const Counter = counter("counter");
  expect((await cluster.elect("reports", () => {})).leading).toBe(true);
  await cluster.join({ hosts: [Counter] });
  expect(await cluster.actor(Counter).ask("a", "add", 2)).toBe(2);
}

async function streamsAt({ url }) {
  const { manager } = await operator({ servers: url });
  return Object.fromEntries((await collect(manager.streams.list())).map(({ config }) => [config.name, config]));
}

test("a cluster alone and an app call each other's actors", async () => {
  const namespace = newNamespace();
  const [Here, There] = [counter("here"), counter("there")];
  const cluster = await openCluster({ namespace });
  const app = await openApp({ namespace });
  await cluster.join({ nodeId: "alone", hosts: [Here] });
  await app.cluster.join({ nodeId: "app", hosts: [There, Account] });

  expect(await app.cluster.actor(Here).ask("a", "add", 1)).toBe(1);
  expect(await cluster.actor(Here).ask("a", "add", 1)).toBe(2);
  expect(await cluster.actor(There).ask("a", "add", 5)).toBe(5);
  expect((await cluster.members()).map(({ nodeId }) => nodeId)).toEqual(["alone", "app"]);
  expect(new Set(await cluster.owners(Account))).toEqual(new Set(["app"]));
});

test("a cluster alone and an app share elections, and closing hands the lead over before the lease runs out", async () => {
  const options = { namespace: newNamespace(), leaseMs: 600_000 };
  const [first, app, last] = [await openCluster(options), await openApp(options), await openCluster(options)];
  const terms = [];
  const stand = (cluster, who) => cluster.elect("reports", (term) => terms.push({ who, ...term }));
  const leaders = () => terms.map(({ who }) => who);

  await stand(first, "first");
  expect((await stand(app.cluster, "app")).leading).toBe(false);
  await first[Symbol.asyncDispose]();
  expect(terms[0].signal.aborted).toBe(true);
  await expect.poll(leaders, { timeout: 20_000 }).toEqual(["first", "app"]);

  expect((await stand(last, "last")).leading).toBe(false);
  await app.close();
  await expect.poll(leaders, { timeout: 20_000 }).toEqual(["first", "app", "last"]);
  expect(terms[2].token).toBeGreaterThan(terms[1].token);
  expect(await last.leaders()).toMatchObject([{ name: "reports", token: terms[2].token }]);
  await expect(first.members()).rejects.toMatchObject({ code: "CLOSED" });
});

test("the options of an actor apply to those hosted here, and closing stops the rest", async () => {
  const stopped = [];
  const [Brief, Lasting] = ["brief", "lasting"].map((name) => counter(name, () => stopped.push(name)));
  const cluster = await openCluster();
  await cluster.join({ hosts: [Brief, Lasting] });
  await cluster.actor(Lasting).ask("a", "add", 1);
  await cluster.actor(Brief, { idleMs: 1 }).ask("a", "add", 1);
  await expect.poll(() => stopped, { timeout: 20_000 }).toEqual(["brief"]);
  await cluster.close();
  expect(stopped).toEqual(["brief", "lasting"]);
});

test("on a lone server with max_bytes_required it makes one bucket with a size, and leaves room for an app", async () => {
  const account = "A { jetstream { max_bytes_required: true, max_file: 300MB }, users: [{ user: a, password: a }] }";
  const server = await configured(`${JETSTREAM}\nno_auth_user: a\naccounts { ${account} }`);
  const options = { servers: server.url, namespace: "shop" };
  await electsAndHosts(await openCluster(options));
  const streams = await streamsAt(server);
  expect(Object.keys(streams)).toEqual([LEASES]);
  expect(streams[LEASES].num_replicas).toBe(1);
  expect(streams[LEASES].max_bytes).toBeGreaterThan(1e6);
  await openApp(options);
  expect((await streamsAt(server))["contrail-events-shop"].max_bytes).toBeGreaterThan(50e6);
});

test("on three servers the leases get three replicas, or those asked for, or those of the log", async () => {
  const [server] = await configuredCluster(JETSTREAM);
  const servers = server.url;
  await electsAndHosts(await openCluster({ servers, namespace: "shop" }));
  await openCluster({ servers, namespace: "asked", replicas: 1 });
  await openApp({ servers, namespace: "logged", replicas: 1, timeoutMs: 30_000 });
  await openCluster({ servers, namespace: "logged" });
  expect(await streamsAt(server)).toMatchObject({
    [LEASES]: { num_replicas: 3 },
    "KV_contrail-leases-asked": { num_replicas: 1 },
    "KV_contrail-leases-logged": { num_replicas: 1 },
  });
  await expect(openCluster({ servers, namespace: "shop", replicas: 1 })).rejects.toMatchObject(
    refused("MISCONFIGURED", "has 3 replicas, not the 1 asked for"),
  );
});

test("through a leaf node it uses the hub's domain, and refuses to elect apart from the hub's apps", async () => {
  const { hub, leaf } = await hubAndLeaf(
    "jetstream { store_dir: STORE, domain: hub }",
    "jetstream { store_dir: STORE, domain: edge }",
  );
  const options = { servers: leaf.url, namespace: "shop" };
  await electsAndHosts(await openCluster({ ...options, domain: "hub" }));
  expect(Object.keys(await streamsAt(hub))).toEqual([LEASES]);

  const app = await openApp({ ...options, domain: "hub" });
  expect(await app.cluster.leaders()).toMatchObject([{ name: "reports" }]);
  await expect(openCluster(options)).rejects.toMatchObject(refused("MISCONFIGURED", "Pass that domain as domain"));
  expect(await streamsAt(leaf)).toEqual({});
});

test("it works for a user who may touch nothing of the log", async () => {
  const deny = '["$JS.API.STREAM.*.contrail-events-shop", "contrail.shop.events.>"]';
  const user = `{ user: a, password: a, permissions: { publish: { deny: ${deny} } } }`;
  const { url } = await configured(`${JETSTREAM}\nauthorization { users: [${user}] }`);
  await electsAndHosts(await openCluster({ servers: url, namespace: "shop", user: "a", pass: "a" }));
});

test("a server without JetStream, an aggregate and an option of apps are each refused by name", async () => {
  const { url } = await configured("");
  await expect(openCluster({ servers: url })).rejects.toMatchObject(refused("MISCONFIGURED", "JetStream"));
  const cluster = await openCluster();
  await expect(cluster.join({ hosts: [Account] })).rejects.toMatchObject(refused("INVALID_INPUT", "need the log"));
  expect(await cluster.members()).toEqual([]);
  for (const bad of [{ codec: {} }, { encryption: {} }, { replicas: 6 }, { leaseMs: 1 }]) {
    await expect(openCluster(bad)).rejects.toMatchObject(refused("INVALID_INPUT", Object.keys(bad)[0]));
  }
  await expect(connectCluster(url)).rejects.toMatchObject(refused("INVALID_INPUT", "not a URL"));
});

test("the cluster entry shares its objects with the main entry", () => {
  const { connectCluster: _, ...shared } = entry;
  expect(Object.keys(shared).sort()).toEqual(["ContrailError", "defineActor", "isContrailError"]);
  for (const [name, value] of Object.entries(shared)) expect(value, name).toBe(Reflect.get(main, name));
});
