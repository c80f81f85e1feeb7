import { AsyncLocalStorage } from "node:async_hooks";
import { once } from "node:events";
import { setImmediate } from "node:timers/promises";
import { connect as dial } from "@nats-io/transport-node";
import { ContrailError, inMemory, memoryLog } from "contrail-es";
import { expect, inject, onTestFinished, test } from "vitest";
import { collect, newNamespace, openApp } from "../../../test/support/apps.js";
import { ANY, deposit, eventually, served, watchedLog } from "./fixtures.js";

/** Opens an event stream. `take` gives the positions of its next events, and fewer if the stream ends. */
async function stream(send, after = "") {
  const response = await send(`/events?after=${after}`, { headers: { accept: "text/event-stream" } });
  const reader = response.body.getReader();
  async function take(count) {
    const positions = [];
    while (positions.length < count) {
      const { done, value } = await reader.read();
      if (done) break;
      positions.push(
        ...(Buffer.from(value.subarray(0, 30))
          .toString()
          .match(/(?<=^id: ).*/) ?? []),
      );
    }
    return positions;
  }
  return { take, cancel: () => reader.cancel() };
}

const times = (count, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index)));

test("1,100 event streams and 1,100 polls on NATS get every event from a few consumers", async () => {
  const namespace = newNamespace();
  const watcher = await dial({ servers: inject("natsUrl") });
  onTestFinished(() => watcher.close());
  const consumers = [];
  watcher.subscribe("$JS.API.CONSUMER.CREATE.>", {
    callback: (_error, { subject }) => void (subject.includes(namespace) && consumers.push(subject)),
  });
  await watcher.flush();
  const { app, send, get, logger } = await served({}, await openApp({ namespace }));
  const positions = [await deposit(app, 1), await deposit(app, 2)];
  const streams = await times(1_100, () => stream(send));
  const pages = await times(1_100, (index) => get(`/events?after=${positions[index % 2]}`));
  expect(pages.map(({ body }) => body.events.length)).toEqual(pages.map((_, index) => 1 - (index % 2)));
  expect(await times(1_100, (index) => streams[index].take(2))).toEqual(streams.map(() => positions));
  // Half of them read no further.
  const live = times(550, (index) => streams[index].take(1));
  const last = await deposit(app, 3);
  expect(await live).toEqual(Array(550).fill([last]));
  await watcher.flush();
  expect(consumers.length).toBeGreaterThan(0);
  expect(consumers.length).toBeLessThan(10);
  expect(logger.lines).toEqual([]);
});

test("streams that start anywhere, also inside a commit or at a hidden event, get each event once while writes go on", async () => {
  const { app, counts } = watchedLog(() => setImmediate());
  const { send } = await served({}, app);
  const write = (n) => (n % 3 === 2 ? app.store.append("hidden", "h", [{ type: "Noted" }], ANY) : deposit(app, 1, 2));
  for (let n = 0; n < 30; n++) await write(n);
  const clients = [];
  const join = async (after) => {
    const client = await stream(send, after);
    const count =
      80 -
      (await collect(app.store.readAll({ aggregateTypes: ["account"] }))).filter(({ position }) => position <= after)
        .length;
    clients.push({ after, client, taken: client.take(count) });
  };
  for (const { position } of await collect(app.store.readAll())) await join(position);
  for (let n = 30; n < 60; n++) {
    await write(n);
    await join(await app.store.head());
  }
  const all = (await collect(app.store.readAll({ aggregateTypes: ["account"] }))).map(({ position }) => position);
  for (const { after, taken } of clients) expect(await taken).toEqual(all.filter((position) => position > after));
  await Promise.all(clients.map(({ client }) => client.cancel()));
  await eventually(() => expect(counts.open).toBe(0));
});

test("a stream that has fallen out of the cache reads on by itself, and held up no other", async () => {
  const { app, send } = await served();
  const [slow, fast] = [await stream(send), await stream(send)];
  const [first, all] = [slow.take(1), fast.take(40)];
  const positions = [];
  for (let n = 0; n < 40; n++) {
    positions.push((await app.store.append("odd", "a", [{ type: "Noted", data: "x".repeat(900_000) }], ANY)).position);
  }
  expect(await all).toEqual(positions);
  expect([...(await first), ...(await slow.take(39))]).toEqual(positions);
});

test("long reads far behind run eight at a time, and hold up no poll near the head", async () => {
  let isStuck = true;
  const { app, counts } = watchedLog((signal) => isStuck && once(signal, "abort"));
  const positions = [];
  for (let n = 0; n < 1_100; n++) positions.push(await deposit(app, 1));
  const { send, get } = await served({}, app);
  const left = new AbortController();
  const far = times(9, (index) => send(`/events?after=${positions[index]}`, { signal: left.signal }));
  await eventually(() => expect(counts.open).toBe(8));
  isStuck = false;
  expect((await get(`/events?after=${positions.at(-2)}`)).body.events).toHaveLength(1);
  expect([counts.open, counts.mostOpen]).toEqual([8, 9]);
  left.abort();
  await far;
  await eventually(() => expect(counts.open).toBe(0));
});

test("pages get small while clients leave many different ones unread, and large again once they have gone", async () => {
  const { app, send, get } = await served();
  const note = (data) => app.store.append("odd", "a", [{ type: "Noted", data }], ANY);
  const positions = [];
  for (let n = 0; n < 15; n++) positions.push((await note(n)).position);
  for (let n = 0; n < 5; n++) await note("x".repeat(900_000));
  const large = `/events?after=${positions.at(-1)}`;
  const unread = [await send(large), await send(large)];
  for (const after of positions.slice(0, 13)) unread.push(await send(`/events?after=${after}`));
  // Fifteen responses, but only fourteen pages.
  expect((await get(large)).body.events).toHaveLength(5);
  unread.push(await send("/events"));
  expect((await get(large)).body).toMatchObject({ events: [{ version: 16 }], more: true });
  for (const { body } of unread) await body.cancel();
  expect((await get(large)).body.events).toHaveLength(5);
});

test("an outage ends every stream with one line in the log, fails the polls that wait, and then passes", async () => {
  const [inner, outage] = [memoryLog(), new AbortController()];
  let isDown = true;
  async function* scan(range, wait) {
    if (!isDown) return yield* inner.scan(range, wait);
    scans++;
    await once(outage.signal, "abort");
    throw new ContrailError("UNAVAILABLE", "down");
  }
  let scans = 0;
  const { app, send, logger } = await served({}, inMemory({ log: { ...inner, scan } }));
  const head = await deposit(app, 1);
  const streams = times(20, async () => (await stream(send, head)).take(1));
  const polls = times(20, (index) => send(`/events?limit=${index + 1}`));
  await eventually(() => expect(scans).toBe(9));
  outage.abort();
  expect(await streams).toEqual(Array(20).fill([]));
  expect((await polls).map(({ status }) => status)).toEqual(Array(20).fill(503));
  expect(logger.lines.filter((line) => line.includes("will reconnect"))).toHaveLength(1);
  isDown = false;
  const next = await deposit(app, 2);
  expect(await (await stream(send, head)).take(1)).toEqual([next]);
});

test("shared reads run in no client's async context", async () => {
  const users = new AsyncLocalStorage();
  const seen = [];
  const { app } = watchedLog(() => seen.push(users.getStore()));
  const { send } = await served({}, app);
  await deposit(app, 1);
  await users.run("admin", async () => [await send("/events"), await (await stream(send)).take(1)]);
  expect(seen).toEqual([undefined, undefined, undefined]);
});
