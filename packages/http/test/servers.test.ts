import { AsyncLocalStorage } from "node:async_hooks";
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { toNodeListener } from "contrail-es/http";
import { describe, expect, test } from "vitest";
import { ANY, Balances, deposit, eventually, JSON_TYPE, served } from "./fixtures.js";
import { SERVERS, start, whole } from "./servers.js";

const NOTE = "/aggregates/odd/a/note";
const SSE = { accept: "text/event-stream" };

describe.each(Object.keys(SERVERS))("on %s", (kind) => {
  test("commands, reads, HEAD and refusals are answered, and authorize sees the client's URL", async () => {
    const seen = [];
    const refusal = () => new Response("no", { status: 401, headers: { "keep-alive": "timeout=5" } });
    const authorize = (request) =>
      seen.push([request.url, request.headers.get("host")]) && (!request.headers.has("x-deny") || refusal());
    const { handler } = await served({ authorize, maxBodyBytes: 300_000 });
    const { ask, origin } = await start(kind, toNodeListener(handler));
    const data = "é".repeat(100_000);
    expect((await ask("POST", NOTE, JSON_TYPE, JSON.stringify(data))).json.events).toMatchObject([{ data }]);
    expect(seen).toEqual([[origin + NOTE, "shop.test"]]);
    expect((await ask("POST", "/aggregates/odd/a/rich", JSON_TYPE)).status).toBe(200);
    expect((await ask("GET", "/events")).json.events).toMatchObject([{ data }, { version: 2 }]);
    expect(await ask("HEAD", "/aggregates/odd/a")).toMatchObject({ status: 200, headers: { etag: '"2"' }, text: "" });
    expect((await ask("GET", "/aggregates/odd/a", { "if-none-match": '"2"' })).status).toBe(304);
    expect(await ask("HEAD", "/events", { "x-deny": "1" })).toMatchObject({ status: 401, text: "" });
    expect(await ask("GET", "/events", { "x-deny": "1" })).toMatchObject({ status: 401, text: "no" });
    expect(await ask("HEAD", "/events", SSE)).toMatchObject({ status: 200, text: "" });
  });

  test("a body past the limit is refused before its end", async () => {
    const { open } = await start(kind, toNodeListener((await served({ maxBodyBytes: 10 })).handler));
    const { upload, answer } = open("POST", NOTE, JSON_TYPE);
    upload.write("1".repeat(11));
    expect((await answer).status).toBe(413);
  });

  test.each(["request", "checkContinue"])(
    "a client that expects 100 Continue gets it once, by the %s event",
    async (event) => {
      const listener = toNodeListener((await served()).handler);
      const { server, open } = await start(kind, listener);
      if (event === "checkContinue") server.on(event, listener);
      const { upload, answer } = open("POST", NOTE, { ...JSON_TYPE, expect: "100-continue" });
      let continues = 0;
      upload.on("continue", () => ++continues === 1 && upload.end("5"));
      expect((await whole(answer)).json.events).toMatchObject([{ data: 5 }]);
      expect(continues).toBe(1);
    },
  );

  test("the part of an upload that arrived before it was given up runs no command", async () => {
    const { app, handler } = await served();
    let answered: Promise<Response> | undefined;
    let hasPart = false;
    const listener = toNodeListener((request) => (answered = handler(request)));
    const { open } = await start(kind, (incoming, outgoing) => {
      listener(incoming, outgoing);
      incoming.on("data", () => (hasPart = true));
    });
    const { upload } = open("POST", NOTE, JSON_TYPE);
    upload.write("10");
    await eventually(() => expect(hasPart).toBe(true));
    upload.destroy(new Error("given up"));
    expect((await answered).status).toBe(400);
    expect(await app.store.version("odd", "a")).toBe(0);
  });

  test("a client that leaves an event stream aborts its signal", async () => {
    const signals = [];
    const { handler } = await served({ authorize: ({ signal }) => signals.push(signal) > 0 });
    const { open } = await start(kind, toNodeListener(handler));
    const { upload, answer } = open("GET", "/events", SSE);
    upload.end();
    await answer;
    expect(signals[0].aborted).toBe(false);
    upload.destroy();
    await eventually(() => expect(signals[0].aborted).toBe(true));
  });

  test("a closed app ends an event stream and a wait for a view, and the server closes", async () => {
    const { app } = await served();
    const view = await app.project(Balances);
    await view.pause();
    let requests = 0;
    const { handler } = await served({ views: [view], authorize: () => ++requests > 0, timeoutMs: 600_000 }, app);
    const { server, open, close } = await start(kind, toNodeListener(handler));
    server.keepAliveTimeout = 600_000;
    const position = await deposit(app, 1);
    const [stream, poll] = [open("GET", "/events", SSE), open("GET", `/views/balances?after=${position}`)];
    for (const { upload } of [stream, poll]) upload.end();
    const events = whole(await stream.answer);
    await eventually(() => expect(requests).toBe(2));
    const closed = close();
    await app.close();
    expect((await events).text).toContain(`id: ${position}`);
    expect(await whole(poll.answer)).toMatchObject({ status: 503, json: { code: "CLOSED" } });
    await closed;
  });

  test("a command that is in flight when the server closes is answered, and its connection then ends", async () => {
    let closed: Promise<unknown>;
    const authorize = () => {
      closed = close();
      return true;
    };
    const { server, ask, close } = await start(kind, toNodeListener((await served({ authorize })).handler));
    server.keepAliveTimeout = 600_000;
    expect((await ask("POST", NOTE, JSON_TYPE, "1")).status).toBe(200);
    await closed;
  });

  test("a closed app tells an EventSource to reconnect, and closes its connection", async () => {
    const { app, handler } = await served();
    const { ask, sockets } = await start(kind, toNodeListener(handler));
    await app.close();
    expect(await ask("GET", "/events", SSE)).toMatchObject({ status: 200, text: "retry: 1000\n\n" });
    await eventually(() => expect(sockets.map(({ destroyed }) => destroyed)).toEqual([true]));
  });
});

test("clients that have stopped reading a stream or a page hold up no server once the app has closed", async () => {
  const { app, handler } = await served();
  for (let n = 0; n < 12; n++) await app.store.append("odd", "a", [{ type: "Noted", data: "x".repeat(900_000) }], ANY);
  const listener = toNodeListener(handler);
  const closes = [];
  for (const kind of ["http on a Unix socket", "http2 on a Unix socket", "secure http2"]) {
    for (const headers of [SSE, {}]) {
      const responses = [];
      const { open, close } = await start(kind, (incoming, outgoing) => {
        responses.push(outgoing);
        listener(incoming, outgoing);
      });
      const { upload, answer } = open("GET", "/events", headers);
      upload.end();
      await answer;
      await eventually(() => expect(responses[0].writableLength).toBeGreaterThan(0));
      closes.push(close);
    }
  }
  const closed = Promise.all(closes.map((close) => close()));
  await app.close();
  expect(await closed).toEqual(Array(6).fill(undefined));
});

test("an HTTP/2 client that never answers the end of its session does not hold up the server", async () => {
  const { app, handler } = await served();
  let hasAsked = false;
  const listener = toNodeListener(handler);
  const { dial, session, close } = await start("plain http2", (incoming, outgoing) => {
    hasAsked = true;
    listener(incoming, outgoing);
  });
  await once(session, "connect");
  session.destroy();
  const frame = (type, flags, stream, payload = Buffer.alloc(0)) =>
    Buffer.concat([Buffer.from([0, 0, payload.length, type, flags, 0, 0, 0, stream]), payload]);
  const literal = (index, value) => Buffer.from([...index, value.length, ...Buffer.from(value)]);
  // GET and http from the static table, then :path, :authority and accept.
  const fields = [Buffer.from([0x82, 0x86]), literal([4], "/events"), literal([1], "a"), literal([15, 4], SSE.accept)];
  dial()
    .pause()
    .write(
      Buffer.concat([
        Buffer.from("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"),
        frame(4, 0, 0),
        frame(1, 5, 1, Buffer.concat(fields)),
      ]),
    );
  await eventually(() => expect(hasAsked).toBe(true));
  const closed = close();
  await app.close();
  expect(await closed).toBeUndefined();
});

test.each([
  ["http", "HTTP/1.0\r\n"],
  ["http", "HTTP/1.1\r\nHost:\r\nConnection: close\r\n"],
  ["http on a Unix socket", "HTTP/1.1\r\nHost: %2Frun%2Fshop.sock\r\nConnection: close\r\n"],
])("on %s, a request with no usable host is served: %j", async (kind, rest) => {
  const { dial } = await start(kind, toNodeListener((await served()).handler));
  const socket = dial();
  socket.write(`POST ${NOTE} ${rest}Content-Type: application/json\r\nContent-Length: 1\r\n\r\n7`);
  expect(await text(socket)).toMatch(/^HTTP\/1.1 200 .*"data":7/s);
});

test("an event stream that is pipelined behind another ends with its socket", async () => {
  const signals = [];
  const { handler } = await served({ authorize: ({ signal }) => signals.push(signal) > 0 });
  const socket = (await start("http", toNodeListener(handler))).dial();
  socket.write("GET /events HTTP/1.1\r\nHost: a\r\nAccept: text/event-stream\r\n\r\n".repeat(2));
  await eventually(() => expect(signals).toHaveLength(2));
  socket.destroy();
  await eventually(() => expect(signals.map(({ aborted }) => aborted)).toEqual([true, true]));
});

test.each(["http", "plain http2"])(
  "on %s, a request sees its own middleware's context, and not the last request's",
  async (kind) => {
    const [users, ids] = [new AsyncLocalStorage(), new AsyncLocalStorage()];
    const seen = [];
    const { handler } = await served({
      authorize(request) {
        seen.push([users.getStore(), ids.getStore()]);
        users.enterWith(request.headers.get("x-user"));
        return true;
      },
    });
    const listener = toNodeListener(handler);
    const { ask, sockets } = await start(kind, (incoming, outgoing) =>
      ids.run(seen.length, listener, incoming, outgoing),
    );
    for (const user of ["admin", "guest"]) await ask("POST", NOTE, { ...JSON_TYPE, "x-user": user }, "1");
    expect([sockets.length, ...seen]).toEqual([1, [undefined, 0], [undefined, 1]]);
  },
);
