import { startServer } from "contrail-es/server";
import { beforeEach, expect, inject, onTestFinished, test, vi } from "vitest";
import { Account } from "../../../test/support/account.js";
import { collect, openApp } from "../../../test/support/apps.js";
import { startProxy } from "../../../test/support/proxy.js";
import { isOlderThan } from "../../connection/src/index.js";
import { SharingPolicy } from "../src/writing/sharing-policy.js";
import { administer, note, range } from "./admin.js";

const isBatchEnd = ({ headers }) => headers.includes("Nats-Batch-Commit");
const isBatchAck = ({ payload }) => payload.includes('"batch"');
const outcomesOf = async (calls) =>
  (await Promise.allSettled(calls)).map(({ status, reason }) => reason?.code ?? status);

// The test server does not sync, so sharing would not pay there.
beforeEach(() => {
  const sharing = vi.spyOn(SharingPolicy.prototype, "isSharing", "get").mockReturnValue(true);
  return () => sharing.mockRestore();
});

/** An app behind a proxy that lists the writes it sends, whose aggregates 0 to 19 each have one commit. */
async function sharingApp({ skip }, servers = inject("natsUrl")) {
  const admin = await administer(servers);
  skip(isOlderThan(admin.connection.info.version, "2.15"), "Older servers sync each message of a batch.");
  const proxy = await startProxy(servers);
  onTestFinished(() => proxy.close());
  const { namespace } = admin;
  const app = await openApp({ servers: proxy.url, namespace, reconnectTimeWait: 20 });
  const other = await openApp({ servers, namespace });
  await Promise.all(range(20).map((n) => note(app, `${n}`, "first")));
  // The number of commits in each write that was sent.
  const sent = [];
  proxy.onRequest(({ subject, reply, headers }) => {
    if (subject.includes(".events.") && reply) sent.push(Number(/Batch-Sequence: (\d+)/.exec(headers)?.[1] ?? 1));
  });
  const noteAll = (optionsOf = () => ({})) =>
    range(20).map(async (n) => {
      const { position } = await note(app, `${n}`, "second", { expectedVersion: 1, ...optionsOf(n) });
      return { aggregateId: `${n}`, position };
    });
  /** Checks that the log holds just these results of `noteAll`, each where its caller was told. */
  const expectStored = async (results) => {
    const stored = (await collect(other.store.readAll())).filter(({ data }) => data === "second");
    expect(stored).toMatchObject(results.toSorted((a, b) => a.position.localeCompare(b.position)));
  };
  return { ...admin, proxy, app, other, sent, noteAll, expectStored };
}

test("commits that wait leave in one batch, and each caller gets its own position", async (context) => {
  const { sent, noteAll, expectStored } = await sharingApp(context);
  await expectStored(await Promise.all(noteAll()));
  expect(sent.length).toBeLessThanOrEqual(2);
});

test("a lone writer's commits go out by themselves", async (context) => {
  const { app, sent } = await sharingApp(context);
  for (const n of range(5)) await note(app, "lone", n);
  expect(sent).toEqual([1, 1, 1, 1, 1]);
});

test("one caller's conflict fails no other commit, and the rest still share a batch", async (context) => {
  const { other, sent, noteAll, expectStored } = await sharingApp(context);
  await note(other, "7", "rival");
  const calls = noteAll();
  expect(await outcomesOf(calls)).toEqual(range(20).map((n) => (n === 7 ? "VERSION_CONFLICT" : "fulfilled")));
  await expectStored(await Promise.all(calls.toSpliced(7, 1)));
  expect(sent.length).toBeLessThanOrEqual(4);
});

test.for([
  ["its acknowledgement is lost", (proxy) => proxy.dropReply(isBatchAck)],
  ["its last message is lost", (proxy) => proxy.dropRequest(isBatchEnd)],
  [
    "a message in its middle is lost",
    (proxy) => proxy.dropRequest(({ headers }) => headers.includes("Sequence: 3\r\nC")),
  ],
  ["the socket is cut before its acknowledgement", (proxy) => proxy.dropReply(isBatchAck).then(proxy.cut)],
  ["the socket is cut before its end", (proxy) => proxy.dropRequest(isBatchEnd).then(proxy.cut)],
])("each commit of a shared batch is stored once when %s", async ([, fault], context) => {
  const { proxy, noteAll, expectStored } = await sharingApp(context);
  const [results] = await Promise.all([Promise.all(noteAll()), fault(proxy)]);
  await expectStored(results);
});

test("a caller who gives up is told whether its commit was sent, and the others go on", async (context) => {
  const { proxy, noteAll, expectStored, other } = await sharingApp(context);
  const late = new AbortController();
  const lost = proxy
    .dropRequest(isBatchEnd)
    .then(() => late.abort())
    .then(proxy.cut);
  const calls = noteAll((n) => (n === 9 ? { signal: late.signal } : {}));
  expect(await outcomesOf(calls)).toEqual(range(20).map((n) => (n === 9 ? "OUTCOME_UNKNOWN" : "fulfilled")));
  await lost;
  await expectStored(await Promise.all(calls.toSpliced(9, 1)));
  expect(await collect(other.store.read("note", "9"))).toHaveLength(1);
});

test("a commit whose caller gave up while it waited is never sent", async (context) => {
  const { proxy, app, other } = await sharingApp(context);
  const isFirst = ({ subject }) => subject.endsWith(".note.0");
  const first = note(app, "0", "held", { expectedVersion: 1 });
  await proxy.dropRequest(isFirst);
  await expect(note(app, "1", "never", { expectedVersion: 1, timeoutMs: 5 })).rejects.toMatchObject({
    code: expect.stringMatching(/^(UNAVAILABLE|TIMEOUT)$/),
  });
  proxy.cut();
  await Promise.all([first, note(app, "2", "later")]);
  expect(await collect(other.store.read("note", "1"))).toHaveLength(1);
});

test("transactions share a batch, with their read guards, and stay whole", async (context) => {
  const { app, other, sent } = await sharingApp(context);
  const pay = (n) =>
    app.transaction(async (tx) => {
      await tx.load(Account, `limit${n}`);
      for (const side of ["a", "b"]) await tx.execute(Account, `${side}${n}`, "deposit", { amount: 1 });
    });
  // The first round loads the aggregates, so that the transactions of the second are ready together.
  await Promise.all(range(20).map(pay));
  sent.length = 0;
  await Promise.all(range(20).map(pay));
  expect(sent.length).toBeLessThanOrEqual(2);
  const events = (await collect(other.store.readAll())).slice(60);
  expect(events).toHaveLength(40);
  for (const pair of range(20)) expect(events[2 * pair].transactionId).toBe(events[2 * pair + 1].transactionId);
});

test("a server's lower limit on batches is learnt, and fails no commit", async (context) => {
  await using server = await startServer({ sync: false, config: "jetstream { limits { batch { max_msgs: 6 } } }" });
  const { sent, noteAll, expectStored, app } = await sharingApp(context, server.url);
  await expectStored(await Promise.all(noteAll()));
  sent.length = 0;
  await Promise.all(range(20).map((n) => note(app, `${n}`, "third")));
  expect(Math.max(...sent)).toBeGreaterThan(1);
  expect(Math.max(...sent)).toBeLessThanOrEqual(6);
});

test("when the log fills up, the commits that fit are stored and the rest are refused", async (context) => {
  const { manager, name, noteAll, expectStored } = await sharingApp(context);
  await manager.streams.update(name, { max_msgs: 30 });
  const results = await Promise.allSettled(noteAll());
  const stored = results.flatMap(({ value }) => value ?? []);
  expect(stored).toHaveLength(10);
  expect(results.flatMap(({ reason }) => reason?.code ?? [])).toEqual(range(10).map(() => "LIMIT_EXCEEDED"));
  await expectStored(stored);
});

test("only the ends of its writes are marked in a shared batch", async (context) => {
  const { app, manager, name, info } = await sharingApp(context);
  const pay = (n) =>
    app.transaction((tx) => Promise.all(["a", "b"].map((id) => tx.execute(Account, id + n, "deposit", { amount: 1 }))));
  await Promise.all(range(8).map(pay));
  await Promise.all(range(8).map(pay));
  const messages = await Promise.all(
    range((await info()).state.last_seq - 20).map((n) => manager.streams.getMessage(name, { seq: 21 + n })),
  );
  const ends = messages.map(({ header }) => header.has("Contrail-End") || header.has("Nats-Batch-Commit"));
  expect(ends).toEqual(range(32).map((n) => n % 2 === 1));
  expect(messages.some(({ header }) => header.has("Contrail-End"))).toBe(true);
});
