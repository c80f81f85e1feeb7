import { connect } from "@nats-io/transport-node";
import { defineAggregate } from "contrail-es";
import { startCluster, startServer } from "contrail-es/server";
import { expect, inject, onTestFinished, test } from "vitest";
import { Account, Money } from "../../../test/support/account.js";
import { collect, openApp, recordingLogger } from "../../../test/support/apps.js";
import { startProxy } from "../../../test/support/proxy.js";
import { administer, note, range } from "./admin.js";

const counting = {
  name: "account",
  events: { Deposited: Money },
  commands: { deposit: Money },
  initial: () => 0,
  evolve: { Deposited: (count) => count + 1 },
};
const isAck = ({ payload }) => /^\{"stream":"contrail-events-[^"]+", ?"seq"/.test(payload);
const isCommit = ({ subject }) => subject.includes(".events.");
const dataOf = async (events) => (await collect(events)).map(({ data }) => data);

async function proxied() {
  const admin = await administer();
  const proxy = await startProxy(inject("natsUrl"));
  onTestFinished(() => proxy.close());
  return {
    ...admin,
    proxy,
    app: await openApp({ servers: proxy.url, namespace: admin.namespace, reconnectTimeWait: 20 }),
  };
}

const faults = {
  "its ack is dropped": (proxy) => proxy.dropReply(isAck),
  "its request is dropped": (proxy) => proxy.dropRequest(isCommit),
  "the socket is cut before its ack": (proxy) => proxy.dropReply(isAck).then(proxy.cut),
  "the socket is cut before it arrives": (proxy) => proxy.dropRequest(isCommit).then(proxy.cut),
};

test.each(Object.keys(faults))("a write succeeds, decided and stored once, when %s", async (fault) => {
  const { proxy, app } = await proxied();
  const [appended] = await Promise.all([note(app, "1", "once"), faults[fault](proxy)]);
  let decisions = 0;
  const deposit = (_state, data) => {
    decisions++;
    return [{ type: "Deposited", data }];
  };
  const accounts = app.aggregate(defineAggregate({ ...counting, decide: { deposit } }));
  const [executed] = await Promise.all([accounts.execute("1", "deposit", { amount: 5 }), faults[fault](proxy)]);
  expect(decisions).toBe(1);
  expect(await collect(app.store.readAll())).toMatchObject([
    { data: "once", version: 1, position: appended.position },
    { data: { amount: 5 }, version: 1, position: executed.position },
  ]);
});

test("a write that a leader refuses as it shuts down, but that the log holds, is stored once", async () => {
  const { proxy, app, namespace } = await proxied();
  // With the true acknowledgement dropped, this subscriber answers as that leader would.
  const leader = await connect({ servers: inject("natsUrl") });
  onTestFinished(() => leader.close());
  const refusal = JSON.stringify({ error: { code: 503, err_code: 10077, description: "store is closed" } });
  leader.subscribe(`contrail.${namespace}.events.>`, {
    max: 1,
    callback: (_, message) => void message.respond(refusal),
  });
  await leader.flush();
  await Promise.all([proxy.dropReply(isAck), note(app, "1", "once")]);
  expect(await dataOf(app.store.readAll())).toEqual(["once"]);
});

test("a write whose ack was dropped succeeds though a rival has written after it", async () => {
  const { proxy, app, namespace } = await proxied();
  const rival = await openApp({ namespace });
  const dropped = proxy.dropReply(isAck);
  const writing = note(app, "1", "mine", { expectedVersion: 0 });
  await dropped;
  await note(rival, "1", "theirs");
  expect(await writing).toMatchObject({ version: 1 });
  expect(await dataOf(app.store.readAll())).toEqual(["mine", "theirs"]);
});

test("a write that was dropped is a conflict if a rival has taken its place", async () => {
  const { proxy, app, namespace } = await proxied();
  const rival = await openApp({ namespace });
  const dropped = proxy.dropRequest(isCommit, 1);
  const writing = note(app, "1", "mine", { expectedVersion: 0 }).catch((error) => error);
  await dropped;
  proxy.refuse(true);
  await note(rival, "1", "theirs");
  proxy.refuse(false);
  expect(await writing).toMatchObject({ code: "VERSION_CONFLICT", actualVersion: 1 });
  expect(await dataOf(app.store.readAll())).toEqual(["theirs"]);
});

test("a write that is sent and never answered has an unknown outcome", async () => {
  const { proxy, app } = await proxied();
  await note(app, "1", 1);
  void proxy.dropReply(isAck).then(() => proxy.refuse(true));
  await expect(note(app, "1", 2, { timeoutMs: 1_000 })).rejects.toMatchObject({ code: "OUTCOME_UNKNOWN" });
  proxy.refuse(false);
  expect(await dataOf(app.store.readAll())).toEqual([1, 2]);
});

test("while the server is down nothing is stored, after a restart all resumes, and closing needs no server", async () => {
  await using server = await startServer({ sync: false });
  const logger = recordingLogger();
  const app = await openApp({ servers: server.url, logger });
  await note(app, "1", "before");
  await server.kill();
  await expect.poll(() => logger.lines).toContainEqual(expect.stringContaining("Lost the connection"));
  await expect(note(app, "1", "never", { timeoutMs: 200 })).rejects.toMatchObject({ code: "UNAVAILABLE" });
  await Promise.all([note(app, "1", "after", { timeoutMs: 30_000 }), server.restart()]);
  expect(await dataOf(app.store.readAll())).toEqual(["before", "after"]);

  await server.kill();
  const reading = app.store.version("note", "1", { timeoutMs: 600_000 }).catch((error) => error.code);
  await Promise.all([app.close({ timeoutMs: 100 }), app.close()]);
  expect(await reading).toBe("CLOSED");
});

test("a leader that steps down, and one that is killed, lose and double no command", { timeout: 120_000 }, async () => {
  await using cluster = await startCluster({ sync: false });
  const { namespace, name, connection, info } = await administer(cluster.urls);
  const apps = await Promise.all(cluster.urls.map((servers) => openApp({ servers, namespace, timeoutMs: 40_000 })));
  const done = [];
  const failures = [];
  let [amount, running] = [0, true];
  const load = range(6).map(async (n) => {
    while (running) {
      const input = { amount: ++amount };
      await apps[n % 3]
        .aggregate(Account)
        .execute(`${n % 4}`, "deposit", input)
        .then(
          () => done.push(input.amount),
          (error) => failures.push(error),
        );
      if (failures.length > 0) return;
    }
  });
  const progress = async () => {
    const goal = done.length + 100;
    await expect.poll(() => done.length > goal || failures.length > 0, { timeout: 45_000 }).toBe(true);
    expect(failures).toEqual([]);
  };
  try {
    await progress();
    const stepDown = await connection.request(`$JS.API.STREAM.LEADER.STEPDOWN.${name}`, "", { timeout: 10_000 });
    expect(stepDown.json()).toMatchObject({ success: true });
    await progress();
    const { leader } = (await info()).cluster;
    const node = cluster.nodes.find((one) => one.name === leader);
    await node.kill();
    await progress();
    await node.restart();
    await progress();
  } finally {
    running = false;
    await Promise.all(load);
  }
  expect(failures).toEqual([]);
  const stored = (await dataOf(apps[0].store.readAll())).map((data) => data.amount);
  expect(stored.sort()).toEqual(done.sort());
});

test("a scan goes on with no gap when its consumer is deleted, its socket is cut and a message is lost", async () => {
  const { proxy, app, manager, name } = await proxied();
  // Large enough that the log takes many batches.
  const padding = "x".repeat(50_000);
  await Promise.all(range(300).map((n) => note(app, `${n}`, { n, padding })));
  const sequences = [];
  let lost: Promise<void> | undefined;
  for await (const { data } of app.store.readAll()) {
    const count = sequences.push(data.n);
    if (count === 100) proxy.cut();
    if (count === 180) lost = proxy.dropReply(isCommit);
    if (count !== 10) continue;
    const [consumer] = await collect(manager.consumers.list(name));
    await manager.consumers.delete(name, consumer.name);
  }
  await lost;
  expect(sequences).toEqual((await dataOf(app.store.readAll())).map(({ n }) => n));
  expect(new Set(sequences).size).toBe(300);
});
