import { expect, inject, test } from "vitest";
import { Account } from "../../../test/support/account.js";
import { collect, openApp } from "../../../test/support/apps.js";
import { administer, note, range } from "./admin.js";

const urls = inject("clusterUrls");

test.each([
  ["a lone server", [inject("natsUrl")], 1],
  ["a cluster", urls, 3],
])("apps that open a new namespace at once on %s share one log", async (_, servers, replicas) => {
  const { namespace, info } = await administer(servers);
  const apps = await Promise.all(range(12).map((n) => openApp({ servers: servers[n % servers.length], namespace })));
  const results = await Promise.all(apps.map((app, n) => note(app, "1", n)));
  expect(new Set(results.map(({ version }) => version)).size).toBe(12);
  expect((await info()).config.num_replicas).toBe(replicas);
});

test("of 20 writers at one version on 3 replicas, one wins and 19 learn both versions", async () => {
  const { namespace } = await administer(urls);
  await openApp({ servers: urls, namespace });
  const apps = await Promise.all(range(20).map((n) => openApp({ servers: urls[n % 3], namespace })));
  for (const size of [1, 3]) {
    // The first round races to create the aggregate.
    for (const expectedVersion of [0, size, 2 * size]) {
      const id = `size-${size}`;
      const events = (data) => range(size).map(() => ({ type: "Noted", data }));
      const results = await Promise.allSettled(
        apps.map((app, n) => app.store.append("note", id, events(n), { expectedVersion })),
      );
      const conflict = { code: "VERSION_CONFLICT", expectedVersion, actualVersion: expectedVersion + size };
      expect(results.flatMap((result) => result.reason ?? [])).toMatchObject(range(19).map(() => conflict));
      const stored = await collect(apps[0].store.read("note", id, { fromVersion: expectedVersion + 1 }));
      expect(stored).toMatchObject(events(results.findIndex((result) => result.value)));
    }
  }
});

test("of two commands that create one aggregate, one wins", async () => {
  const { namespace } = await administer(urls);
  const apps = await Promise.all(range(2).map((n) => openApp({ servers: urls[n], namespace })));
  const create = (app) => app.aggregate(Account).execute("a", "deposit", { amount: 5 }, { expectedVersion: 0 });
  const results = await Promise.allSettled(apps.map(create));
  expect(results.flatMap((result) => result.reason?.code ?? [])).toEqual(["VERSION_CONFLICT"]);
  expect(await apps[0].aggregate(Account).load("a")).toMatchObject({ version: 1, state: { balance: 5 } });
});

test("a write through one node is seen by a load through another, 1,000 times", async () => {
  const { namespace } = await administer(urls);
  const apps = await Promise.all(urls.map((servers) => openApp({ servers, namespace })));
  const lane = async (id) => {
    for (let n = 1; n <= 200; n++) {
      const events = [{ type: "Deposited", data: { amount: 1 } }];
      await apps[n % 3].store.append("account", `${id}`, events, { expectedVersion: n - 1 });
      expect(await apps[(n + 1) % 3].aggregate(Account).load(`${id}`)).toMatchObject({
        version: n,
        state: { balance: n },
      });
    }
  };
  await Promise.all(range(5).map(lane));
});

test.each([
  [1, inject("natsUrl")],
  [3, urls],
])("many commits of nearly 1 MB are written and read at once on %i replicas", async (_, servers) => {
  const { namespace, manager, name } = await administer(servers);
  const [writer, reader] = await Promise.all(range(2).map(() => openApp({ servers, namespace, timeoutMs: 40_000 })));
  const data = "x".repeat(1_040_000);
  await Promise.all(range(20).map((n) => note(writer, `${n % 2}`, data)));
  const whole = async (events) => (await collect(events)).filter((event) => event.data === data).length;
  const reads = range(10).map((n) => whole(reader.store.read("note", `${n % 2}`)));
  expect(await Promise.all([whole(reader.store.readAll()), ...reads])).toEqual([20, ...range(10).map(() => 10)]);
  await manager.streams.delete(name);
});

test("10,000 loads, with reads abandoned halfway, leave no consumer, subscription or timer", async () => {
  const { namespace, connection, info } = await administer();
  const app = await openApp({ connection, namespace });
  const accounts = app.aggregate(Account);
  for (const _ of range(20))
    await Promise.all(range(10).map((n) => accounts.execute(`${n}`, "deposit", { amount: 1 })));
  const timers = () => process.getActiveResourcesInfo().filter((kind) => kind === "Timeout").length;
  const subscriptions = () => connection.protocol.subscriptions.size();
  const before = { timers: timers(), subscriptions: subscriptions() };
  const abandon = async (events) => {
    for await (const event of events) if (event.version === 10) return event.version;
  };
  for (const _ of range(100)) {
    const loads = range(100).map(async (n) => (await accounts.load(`${n % 10}`)).version);
    const seen = await Promise.all([abandon(app.store.read("account", "1")), abandon(app.store.readAll()), ...loads]);
    expect(seen).toEqual([10, 10, ...loads.map(() => 20)]);
  }
  expect((await info()).state.consumer_count).toBe(0);
  expect(subscriptions()).toBe(before.subscriptions);
  // The test runner has one timer that comes and goes.
  expect(timers()).toBeLessThanOrEqual(before.timers + 1);
});
