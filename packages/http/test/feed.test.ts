import { once } from "node:events";
import type { ServerResponse } from "node:http";
import { connect as dial } from "node:net";
import { setImmediate } from "node:timers/promises";
import { toNodeListener } from "contrail-es/http";
import { startServer } from "contrail-es/server";
import { EventSource } from "eventsource";
import { expect, onTestFinished, test } from "vitest";
import { collect, openApp } from "../../../test/support/apps.js";
import { eventFromJson } from "../../client/src/feed/fetch-page.js";
import { eventToJson } from "../src/messages/json.js";
import { ANY, deposit, eventually, listen, served, watchedLog } from "./fixtures.js";

const SSE = { accept: "text/event-stream" };

test("the feed pages inside commits, and passes over what is not listed, also by id", async () => {
  const { app, get } = await served({}, await openApp());
  expect((await get("/events?limit=&after=")).body).toMatchObject({ events: [], more: false });
  await deposit(app, 1, 2, 3);
  const hidden = await app.store.append("hidden", "h", [{ type: "Noted" }], ANY);
  const first = await get("/events?limit=2");
  expect(first.headers.get("link")).toBe(`<${first.body.next}>; rel="next"`);
  expect(first.body).toMatchObject({ events: [{ version: 1 }, { version: 2 }], more: true });
  const second = (await get(first.body.next)).body;
  expect(second).toMatchObject({ events: [{ version: 3 }], more: false, position: hidden.position });
  await deposit(app, 4);
  expect((await get(second.next)).body.events).toMatchObject([{ version: 4 }]);

  expect((await get(`/events/${second.events[0].id}`)).body).toEqual(second.events[0]);
  const [event] = await collect(app.store.read("hidden", "h"));
  expect((await get(`/events/${event.id}`)).status).toBe(404);
  const later = { ...event, transactionId: "t" };
  expect(eventFromJson(JSON.parse(JSON.stringify(eventToJson(later))))).toEqual(later);
});

test("a page of large events ends early", async () => {
  const { app, get } = await served();
  for (let n = 0; n < 6; n++) await app.store.append("odd", "a", [{ type: "Noted", data: "x".repeat(900_000) }], ANY);
  const { events, more } = (await get("/events")).body;
  expect([events.length, more]).toEqual([5, true]);
});

test("searches by id run two at a time, for a limited time, with a limited queue", async () => {
  const { app, counts } = watchedLog(async (signal) => signal.aborted || once(signal, "abort"));
  await deposit(app, 1);
  const { get } = await served({ timeoutMs: 200 }, app);
  const answers = await Promise.all(Array.from({ length: 103 }, () => get(`/events/${crypto.randomUUID()}`)));
  expect(answers.map(({ status }) => status)).toEqual([...Array(102).fill(504), 429]);
  expect(counts).toMatchObject({ open: 0, mostOpen: 2 });
});

test("server-sent events resume from Last-Event-ID, beat when idle and end with the app", async () => {
  const { app, send } = await served({ heartbeatMs: 20 });
  const positions = [];
  for (const amount of [1, 2, 3]) positions.push(await deposit(app, amount));
  await app.store.append("hidden", "h", [{ type: "Noted" }], ANY);
  const response = await send("/events?after=00000000000000-0000", {
    headers: { ...SSE, "last-event-id": positions[0] },
  });
  const reader = response.body.getReader();
  const frame = async () => new TextDecoder().decode((await reader.read()).value);
  expect(await frame()).toBe("retry: 1000\n\n");
  expect(await frame()).toMatch(new RegExp(`^id: ${positions[1]}\ndata: {.*"amount":2.*}\n\n$`));
  expect(await frame()).toContain(positions[2]);
  expect(await frame()).toBe(":\n\n");
  for (const id of ["x", "00000000000099-0000"])
    expect((await send("/events", { headers: { ...SSE, "last-event-id": id } })).status).toBe(400);
  await app.close();
  await eventually(async () => expect((await reader.read()).done).toBe(true));
  // Anything but a 200 would make an EventSource give up.
  const closed = await send("/events", { headers: SSE });
  expect([closed.status, await closed.text()]).toEqual([200, "retry: 1000\n\n"]);
});

test("server-sent events are read a page at a time, and only on demand", async () => {
  const { app, counts } = watchedLog();
  for (let n = 0; n < 8; n++) await app.store.append("odd", "a", [{ type: "Noted", data: "x".repeat(900_000) }], ANY);
  const reader = (await (await served({}, app)).send("/events", { headers: SSE })).body.getReader();
  const taken = [];
  for (let frame = 0; frame < 5; frame++) {
    await reader.read();
    await setImmediate();
    taken.push(counts.taken);
  }
  // A page holds three of these, and its read sees a fourth. The next read starts at the last commit of the page.
  expect(taken).toEqual([0, 4, 4, 4, 9]);
});

test("a client that stops reading holds the log back, and its leaving ends the read", async () => {
  const { app, counts } = watchedLog();
  const listener = toNodeListener((await served({}, app)).handler);
  for (let n = 0; n < 100; n++) await app.store.append("odd", "a", [{ type: "Noted", data: "x".repeat(300_000) }], ANY);
  let outgoing: ServerResponse | undefined;
  const { port } = await listen((request, response) => {
    outgoing = response;
    listener(request, response);
  });
  const socket = dial(port, "127.0.0.1").pause();
  socket.write("GET /events HTTP/1.1\r\nHost: localhost\r\nAccept: text/event-stream\r\n\r\n");
  await eventually(() => expect(outgoing?.writableNeedDrain).toBe(true));
  expect(outgoing.writableLength).toBeLessThan(700_000);
  expect(counts.taken).toBeLessThan(100);
  socket.destroy();
  await eventually(() => expect(counts.open).toBe(0));
});

test("a standard EventSource follows the feed through a restart of the HTTP server, the app and NATS", async () => {
  await using nats = await startServer({ sync: false });
  const open = async () => served({}, await openApp({ servers: nats.url, namespace: "feed" }));
  let service = await open();
  const server = await listen(toNodeListener((request) => service.handler(request)));
  const amounts = [];
  const source = new EventSource(`${server.url}/events`);
  onTestFinished(() => source.close());
  source.onmessage = ({ data }) => amounts.push(JSON.parse(data).data.amount);
  await deposit(service.app, 1, 2);
  await eventually(() => expect(amounts).toEqual([1, 2]));

  await server.stop();
  await service.app.close();
  await nats.restart();
  service = await open();
  await deposit(service.app, 3);
  await server.start();
  await eventually(() => expect(amounts).toEqual([1, 2, 3]));
  await deposit(service.app, 4);
  await eventually(() => expect(amounts).toEqual([1, 2, 3, 4]));
});
