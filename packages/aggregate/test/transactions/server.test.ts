import { connect as connectNats, headers } from "@nats-io/transport-node";
import { startServer } from "contrail-es/server";
import { expect, inject, onTestFinished, test } from "vitest";
import { Account } from "../../../../test/support/account.js";
import { newNamespace, openApp } from "../../../../test/support/apps.js";
import { startProxy } from "../../../../test/support/proxy.js";
import { balances, deposit, eventsIn, Journal, range, transfer } from "./fixtures.js";

const isAck = ({ payload }) => payload.includes('"batch"');
const isFirstOfBatch = (frame) => frame.headers.includes("Nats-Batch-Sequence: 1\r");

/** An app behind a proxy, and one that is not, with 10 in account `a`. */
async function behindProxy() {
  const proxy = await startProxy(inject("natsUrl"));
  onTestFinished(() => proxy.close());
  const namespace = newNamespace();
  const [app, other] = [await openApp({ servers: proxy.url, namespace }), await openApp({ namespace })];
  await deposit(app, "a", 10);
  return { proxy, app, other };
}

test("a lost acknowledgement is resolved without running the callback again, though others wrote since", async () => {
  const { proxy, app, other } = await behindProxy();
  const rival = proxy.dropReply(isAck).then(() => other.transaction(transfer("b", "a", 1)));
  let runs = 0;
  await app.transaction((tx) => {
    runs++;
    return transfer("a", "b", 3)(tx);
  });
  await rival;
  expect(runs).toBe(1);
  expect(await deposit(app, "b", 1)).toMatchObject({ state: { balance: 3 }, version: 3 });
  expect(await balances(app, "a", "b")).toEqual([8, 3]);
});

test("a batch that was lost is not taken for stored when a rival has written one of its aggregates", async () => {
  const { proxy, app, other } = await behindProxy();
  const rival = proxy
    .dropRequest((frame) => frame.headers.includes("Batch-Commit"))
    .then(() => deposit(other, "b", 100));
  await app.transaction(transfer("a", "b", 3));
  await rival;
  expect(await balances(other, "a", "b")).toEqual([7, 103]);
});

test("a batch of which the log holds only a part is not reported as stored", async () => {
  const { proxy, app } = await behindProxy();
  const connection = await connectNats({ servers: inject("natsUrl") });
  onTestFinished(() => connection.close());
  const sent = [];
  proxy.onRequest((frame) => isFirstOfBatch(frame) && sent.push(frame));
  const torn = proxy
    .dropRequest((frame) => frame.headers.includes("Batch-Commit"))
    .then(() => connection.request(sent[0].subject, sent[0].payload, { timeout: 10_000 }));
  await expect(app.transaction(transfer("a", "b", 3))).rejects.toMatchObject({ code: "CORRUPT_HISTORY" });
  await torn;
  expect(await balances(app, "a", "b")).toEqual([7, 0]);
});

test("a batch that loses a message is sent again whole", async () => {
  const { proxy, app, other } = await behindProxy();
  await Promise.all([proxy.dropRequest(isFirstOfBatch), app.transaction(transfer("a", "b", 3))]);
  expect(await balances(other, "a", "b")).toEqual([7, 3]);
});

test("an outcome that is unknown is settled by a repeat, and leaves no cache wrong", async () => {
  const { proxy, app } = await behindProxy();
  const controller = new AbortController();
  void proxy.dropReply(isAck).then(() => controller.abort());
  await expect(
    app.transaction(transfer("a", "b", 10), { commandId: "t", signal: controller.signal }),
  ).rejects.toMatchObject({ code: "OUTCOME_UNKNOWN" });
  const [from, to] = await app.transaction(transfer("a", "b", 10), { commandId: "t" });
  expect([from.state.balance, to.state.balance]).toEqual([0, 10]);
  expect(await balances(app, "a", "b")).toEqual([0, 10]);
});

test("a log that does not answer is unavailable, and the callback is not blamed", async () => {
  const { proxy, app } = await behindProxy();
  proxy.blackhole("requests");
  await expect(app.transaction(transfer("a", "b", 1), { timeoutMs: 50 })).rejects.toMatchObject({
    code: "UNAVAILABLE",
  });
  proxy.blackhole(false);
});

test("the server takes the most aggregates that are allowed, with a receipt", async () => {
  const app = await openApp();
  await app.transaction((tx) => Promise.all(range(999).map((n) => tx.execute(Journal, `${n}`, "note", [n]))), {
    commandId: "t",
    timeoutMs: 30_000,
  });
  expect((await eventsIn(app)).map(({ data }) => data)).toEqual(range(999));
});

test("on 3 replicas, transfers run beside plain and routed commands on the same aggregates", async () => {
  const options = { servers: inject("clusterUrls"), namespace: newNamespace(), replicas: 3, timeoutMs: 30_000 };
  const [app, node] = [await openApp(options), await openApp(options)];
  await node.cluster.join({ hosts: [Account] });
  await Promise.all([deposit(app, "a", 100), deposit(app, "b", 100)]);
  await Promise.all(
    range(10).flatMap((n) => [
      app.transaction(transfer("a", "b", 3), { commandId: `t-${n}` }),
      node.transaction(transfer("b", "a", 1)),
      app.cluster.aggregate(Account).execute("a", "deposit", { amount: 10 }),
      deposit(app, "b", 100),
    ]),
  );
  for (const each of [app, node]) expect(await balances(each, "a", "b")).toEqual([180, 1_120]);
});

test("a server's lower limits on batches refuse a transaction whole", async () => {
  const config = "jetstream { limits { batch { max_msgs: 3, max_inflight_per_stream: 1 } } }";
  const server = await startServer({ sync: false, config });
  onTestFinished(() => server.stop());
  const app = await openApp({ servers: server.url, namespace: "small" });
  const noteIn = (count) => (tx) => Promise.all(range(count).map((n) => tx.execute(Journal, `${n}`, "note", [n])));
  for (const count of [4, 6]) {
    await expect(app.transaction(noteIn(count))).rejects.toMatchObject({ code: "LIMIT_EXCEEDED" });
  }

  const connection = await connectNats({ servers: server.url });
  onTestFinished(() => connection.close());
  const sendPart = (sequence) => {
    const part = headers();
    part.set("Nats-Batch-Id", "open");
    part.set("Nats-Batch-Sequence", `${sequence}`);
    return connection.request("contrail.small.events.journal.open", "", { headers: part, timeout: 10_000 });
  };
  await sendPart(1);
  await expect(app.transaction(noteIn(2), { timeoutMs: 200 })).rejects.toMatchObject({
    code: expect.stringMatching(/UNAVAILABLE|OUTCOME_UNKNOWN/),
  });
  expect(await eventsIn(app)).toEqual([]);
  // A gap makes the server give the open batch up.
  await Promise.all([app.transaction(noteIn(3)), sendPart(3)]);
  expect(await eventsIn(app)).toHaveLength(3);
});
