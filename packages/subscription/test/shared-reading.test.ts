import { randomBytes } from "node:crypto";
import { startServer } from "@contrail-es/server";
import { defineAggregate } from "contrail-es";
import { expect, inject, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { Club, emailOf, FORGOTTEN, join } from "../../../test/forgetting/domain.mjs";
import { collect, newNamespace, openApp } from "../../../test/support/apps.js";
import { startProxy } from "../../../test/support/proxy.js";
import { eventually, gate, operator, quickly, range, reaches } from "./fixtures.js";

const Note = defineAggregate({
  name: "note",
  events: { Written: z.object({ n: z.number(), tags: z.array(z.string()), text: z.string() }) },
  initial: () => ({}),
  evolve: { Written: (state) => state },
});

async function setUp({ servers = inject("natsUrl"), ...options } = {}) {
  const namespace = newNamespace();
  const { manager } = await operator(servers);
  const stream = `contrail-events-${namespace}`;
  // Unlike the stream that an app makes, this one lets a test delete a commit.
  await manager.streams.add({ name: stream, subjects: [`contrail.${namespace}.events.>`] });
  const app = await openApp({ namespace, servers, ...options });
  const positions = new Map();
  const write = async (numbers, text = "") => {
    const append = (n) =>
      app.store.append("note", `n-${n}`, [{ type: "Written", data: { n, tags: ["new"], text } }], {
        expectedVersion: 0,
        metadata: { by: { name: "ann" } },
      });
    await Promise.all(numbers.map(async (n) => positions.set(n, (await append(n)).position)));
    return [...positions.values()].sort().at(-1);
  };
  // Appends that are sent at once may be stored in any order.
  const inLogOrder = (first, last) => range(first, last).sort((a, b) => (positions.get(a) < positions.get(b) ? -1 : 1));
  const subscribe = async (name, handle = (_event) => {}, options = {}) => {
    const seen = [];
    const Written = async (event) => {
      await handle(event);
      seen.push(event.data.n);
    };
    return { ...(await app.subscribe({ name, from: [Note], on: { Written }, backoff: quickly, ...options })), seen };
  };
  const subscribeMany = (count, handle?) => Promise.all(range(1, count).map((n) => subscribe(`s${n}`, handle)));
  const consumers = async () => (await manager.consumers.list(stream).next()).map(({ name }) => name);
  const hasOneConsumer = () => eventually(async () => expect(await consumers()).toHaveLength(1));
  return { app, manager, stream, write, inLogOrder, subscribe, subscribeMany, consumers, hasOneConsumer };
}

const haveSeen = (readers, numbers) =>
  eventually(() => expect(readers.map(({ seen }) => seen)).toEqual(readers.map(() => numbers)));

test("20 subscriptions, 16 partitions and a follower share one consumer and one parse, but no event", async () => {
  const { app, write, inLogOrder, subscribe, subscribeMany, consumers, hasOneConsumer } = await setUp();
  const received = new Set();
  const change = ({ data, metadata, time }) => {
    received.add(JSON.stringify([data.tags, metadata, time > 0]));
    data.tags.push("changed");
    metadata.by.name = "bob";
    time.setTime(0);
  };
  const readers = await subscribeMany(20, change);
  const partitioned = await subscribe("partitioned", change, { partitions: 16 });
  const follower = { seen: [] };
  const stop = new AbortController();
  const following = (async () => {
    for await (const event of app.store.follow({ signal: stop.signal })) {
      change(event);
      follower.seen.push(event.data.n);
    }
  })().catch(({ code }) => code);
  await partitioned.waitFor(await write([1]));
  await haveSeen([...readers, follower], [1]);
  await hasOneConsumer();

  const parse = vi.spyOn(JSON, "parse");
  onTestFinished(() => parse.mockRestore());
  await partitioned.waitFor(await write(range(2, 101), "counted"));
  await haveSeen([...readers, follower], inLogOrder(1, 101));
  expect(parse.mock.calls.filter(([text]) => String(text).includes('"counted"'))).toHaveLength(100);
  expect(partitioned.seen.toSorted((a, b) => a - b)).toEqual(range(1, 101));
  expect([...received]).toEqual(['[["new"],{"by":{"name":"ann"}},true]']);
  expect(await consumers()).toHaveLength(1);

  stop.abort();
  expect(await following).toBe("ABORTED");
  await Promise.all([...readers, partitioned].map((reader) => reader.stop()));
  expect(await consumers()).toEqual([]);
});

test("a blocked subscription and a late one hold up no other, and share the consumer once they have caught up", async () => {
  const { write, inLogOrder, subscribe, subscribeMany, consumers, hasOneConsumer } = await setUp();
  const [blocked, late] = [gate(), gate()];
  onTestFinished(() => [blocked, late].forEach(({ open }) => void open()));
  const readers = await subscribeMany(3);
  const slow = await subscribe("blocked", ({ data }) => data.n === 2 && blocked.opened);
  await write([1]);
  await haveSeen([...readers, slow], [1]);
  await hasOneConsumer();
  // More than is kept for a reader that is behind.
  for (const n of range(2, 15)) await write([n], "x".repeat(900_000));
  await haveSeen(readers, inLogOrder(1, 15));
  expect([slow.seen, (await consumers()).length]).toEqual([[1], 1]);

  const behind = await subscribe("late", () => late.opened);
  await eventually(async () => expect(await consumers()).toHaveLength(2));
  await write([16]);
  await haveSeen(readers, inLogOrder(1, 16));
  blocked.open();
  late.open();
  await write(range(17, 40));
  await haveSeen([...readers, slow, behind], inLogOrder(1, 40));
  await hasOneConsumer();
});

test("a slower subscription finds a person forgotten in a commit that a faster one has decrypted", async () => {
  const { app, hasOneConsumer } = await setUp({ encryption: { masterKey: randomBytes(32).toString("base64") } });
  const held = gate();
  onTestFinished(() => held.open());
  const subscribe = async (name, before?) => {
    const seen = [];
    const Joined = async ({ data }) => {
      seen.push(data.email);
      await before;
    };
    return { ...(await app.subscribe({ name, from: [Club], on: { Joined } })), seen };
  };
  const [fast, slow] = await Promise.all([subscribe("fast"), subscribe("slow", held.opened)]);
  await join(app, "bob");
  await haveSeen([fast, slow], [emailOf("bob")]);
  await hasOneConsumer();
  await join(app, "ada");
  await haveSeen([fast], [emailOf("bob"), emailOf("ada")]);
  await app.forget("ada");
  held.open();
  await haveSeen([slow], [emailOf("bob"), FORGOTTEN]);
});

test("a consumer is deleted even if its reader gave it up while the server was creating it", async () => {
  const proxy = await startProxy(inject("natsUrl"));
  onTestFinished(() => proxy.close());
  const { app, stream } = await setUp({ servers: proxy.url });
  const [stop, requests] = [new AbortController(), []];
  proxy.onRequest(({ subject }) => {
    if (!subject.includes(".CONSUMER.") || !subject.includes(stream)) return;
    requests.push(subject);
    stop.abort();
  });
  await expect(collect(app.store.follow({ signal: stop.signal }))).rejects.toMatchObject({ code: "ABORTED" });
  await eventually(() => expect(requests).toEqual([requests[0], requests[0].replace("CREATE", "DELETE")]));
});

test("a missing commit blocks each subscription that comes to it, and none that is past it", async () => {
  const { manager, stream, write, inLogOrder, subscribe, subscribeMany } = await setUp();
  const ahead = await subscribe("ahead");
  await ahead.waitFor(await write(range(1, 5)));
  await manager.streams.deleteMessage(stream, 3);
  const readers = await subscribeMany(3);
  for (const reader of readers) expect((await reaches(reader, "blocked")).lastError.code).toBe("CORRUPT_HISTORY");
  await haveSeen(readers, inLogOrder(1, 5).slice(0, 2));
  expect((await ahead.status()).lastError).toBeUndefined();
});

test("subscriptions that share a consumer go on with no gap when it is deleted, and when the server restarts", async () => {
  const server = await startServer({ sync: false });
  onTestFinished(() => server.stop());
  const { manager, stream, write, inLogOrder, subscribeMany, consumers, hasOneConsumer } = await setUp({
    servers: server.url,
  });
  const readers = await subscribeMany(5);
  await write(range(1, 10));
  await haveSeen(readers, inLogOrder(1, 10));
  await hasOneConsumer();
  await manager.consumers.delete(stream, (await consumers())[0]);
  await write(range(11, 20));
  await haveSeen(readers, inLogOrder(1, 20));
  await server.restart();
  for (const n of range(21, 30)) await write([n]);
  await haveSeen(readers, inLogOrder(1, 30));
  const after = await operator(server.url);
  await eventually(async () => expect(await after.manager.consumers.list(stream).next()).toHaveLength(1));
});
