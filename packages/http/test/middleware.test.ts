import { once } from "node:events";
import { PassThrough } from "node:stream";
import { buffer } from "node:stream/consumers";
import { setImmediate } from "node:timers/promises";
import { createGunzip, gzipSync } from "node:zlib";
import compression from "compression";
import { toNodeListener } from "contrail-es/http";
import express from "express";
import { describe, expect, test } from "vitest";
import { deposit, eventually, JSON_TYPE, served } from "./fixtures.js";
import { start, whole } from "./servers.js";

const NOTE = "/aggregates/odd/a/note";

/** Middleware from a function that gets the request. The next runs when it has returned or resolved. */
const step = (work) => (incoming, outgoing, next) => {
  const result = work(incoming, outgoing);
  if (result instanceof Promise) result.then(() => next());
  else next();
};
const logger = step((incoming) => incoming.on("data", () => {}));
const untilEnd = step((incoming) => once(incoming, "end"));
const drain = step((incoming) => once(incoming.resume(), "end"));
const placeholder = (body) => step((incoming) => Object.assign(incoming, { body }));

/** A server that runs the middleware and then a handler, whose `authorize` takes its time. */
async function behind(middleware, kind = "http") {
  const service = await served({ authorize: () => setImmediate().then(() => setImmediate(true)) });
  const all = [...middleware, toNodeListener(service.handler)];
  const server = await start(kind, (incoming, outgoing) => {
    const run = (index) => all[index](incoming, outgoing, () => run(index + 1));
    run(0);
  });
  const post = async (body, hasLength, headers = {}) => {
    const length = hasLength ? { "content-length": Buffer.byteLength(body) } : {};
    return (await server.ask("POST", NOTE, { ...JSON_TYPE, ...length, ...headers }, body)).json;
  };
  return { ...service, ...server, post };
}

describe.each([
  ["http", true],
  ["http", false],
  ["plain http2", true],
  ["plain http2", false],
])("on %s, with a length: %s", (kind, hasLength) => {
  test.each(
    Object.entries({
      "a logger that listens to data": [logger],
      "a logger that reads when it can": [step((incoming) => incoming.on("readable", () => incoming.read()))],
      "a listener for readable that never reads": [step((incoming) => incoming.on("readable", () => {}))],
      "a pipe": [step((incoming) => incoming.pipe(new PassThrough().resume()))],
      "a resume": [step((incoming) => incoming.resume())],
      "a pause and a wait": [step((incoming) => incoming.pause()), step(() => setImmediate())],
      "setEncoding('utf8')": [step((incoming) => incoming.setEncoding("utf8")), logger],
      "setEncoding('base64')": [step((incoming) => incoming.setEncoding("base64"))],
      "a placeholder body and a logger": [placeholder({}), logger],
      "a parser that keeps the bytes": [step(async (incoming) => (incoming.body = await buffer(incoming)))],
      "a placeholder body and a rawBody": [
        placeholder({}),
        step(async (incoming) => (incoming.rawBody = await buffer(incoming))),
      ],
    }),
  )("a command gets its whole body behind %s", async (_name, middleware) => {
    const { post } = await behind(middleware, kind);
    for (const data of [{ amount: 5 }, "€".repeat(50_000)]) {
      expect((await post(JSON.stringify(data), hasLength)).events).toMatchObject([{ data }]);
    }
  });

  test.each(
    Object.entries({
      "a logger and a wait": [logger, untilEnd],
      "a placeholder {}, a logger and a wait": [placeholder({}), logger, untilEnd],
      "a placeholder {} and a drain": [placeholder({}), drain],
      "a placeholder '' and a drain": [placeholder(""), drain],
      "a placeholder null and a drain": [placeholder(null), drain],
      "a read of the first digit": [step((incoming) => once(incoming, "readable").then(() => incoming.read(1)))],
      "setEncoding('ascii')": [step((incoming) => incoming.setEncoding("ascii"))],
    }),
  )("a body that was missed behind %s runs no command", async (_name, middleware) => {
    const { app, post } = await behind(middleware, kind);
    expect(await post("12345", hasLength)).toMatchObject({ status: 500, code: "MISCONFIGURED" });
    expect(await app.store.version("odd", "a")).toBe(0);
  });
});

describe.each([true, false])("with a length: %s", (hasLength) => {
  test.each(["json", "raw", "text", "urlencoded"])("express.%s() passes bodies on, also empty ones", async (parser) => {
    const { post } = await behind([express[parser](parser === "urlencoded" ? {} : { type: "*/*" })]);
    for (const body of ['{ "amount": 5 }', "{}", "{ }\n", "[]"]) {
      expect((await post(body, hasLength)).events[0].data).toEqual(JSON.parse(body));
    }
    expect((await post("", hasLength)).events[0].data).toBeUndefined();
    expect(await post('{"amount":1e999}', hasLength)).toMatchObject({ status: 400 });
  });

  test("express.json() inflates bodies, also an empty one whose length shows it to be so", async () => {
    const { post } = await behind([express.json()]);
    for (const data of hasLength ? [{ amount: 5 }, {}] : [{ amount: 5 }]) {
      const { events } = await post(gzipSync(JSON.stringify(data)), hasLength, { "content-encoding": "gzip" });
      expect(events?.[0].data).toEqual(data);
    }
  });
});

test("a string that a JSON parser found is not parsed again", async () => {
  const { post } = await behind([express.json({ strict: false })]);
  expect((await post('"5"', true)).events[0].data).toBe("5");
});

test("a body that a middleware has read and put back is whole", async () => {
  const peek = step((incoming) => once(incoming, "readable").then(() => incoming.unshift(incoming.read(1))));
  expect((await (await behind([peek])).post("123", true)).events[0].data).toBe(123);
});

test("a parser that came after a logger had taken the body does not make it an empty one", async () => {
  let hasParser = false;
  const late = [logger, step((incoming) => once(incoming, "data")), step(() => (hasParser = true)), express.json()];
  const { upload, answer } = (await behind(late)).open("POST", NOTE, JSON_TYPE);
  upload.write('{"amount":5}');
  await eventually(() => expect(hasParser).toBe(true));
  upload.end();
  expect((await whole(answer)).json).toMatchObject({ status: 500, code: "MISCONFIGURED" });
});

test("a Fetch request with fewer bytes than it declares runs no command", async () => {
  const { app, postText } = await served();
  for (const body of ["", "10"]) {
    expect((await postText(NOTE, body, { "content-length": "4" })).body.code).toBe("MISCONFIGURED");
  }
  expect(await app.store.version("odd", "a")).toBe(0);
});

test("an event reaches the client at once through compression that ignores no-transform", async () => {
  const forceTransform = step((_incoming, outgoing) => {
    const setHeader = outgoing.setHeader.bind(outgoing);
    outgoing.setHeader = (name, value) => (name === "cache-control" ? outgoing : setHeader(name, value));
  });
  const { app, open } = await behind([compression(), forceTransform]);
  const { upload, answer } = open("GET", "/events", { accept: "text/event-stream", "accept-encoding": "gzip" });
  upload.end();
  let text = "";
  (await answer).body.pipe(createGunzip()).on("data", (chunk) => (text += chunk));
  const position = await deposit(app, 1);
  await eventually(() => expect(text).toContain(`id: ${position}`));
});

test.each(["http", "plain http2"])("on %s, headers that a middleware has set do not spoil the answer", async (kind) => {
  const headers = step((_incoming, outgoing) => {
    outgoing.setHeader("content-length", "1");
    outgoing.setHeader("keep-alive", "timeout=5");
    outgoing.setHeader("vary", "origin");
    outgoing.setHeader("cache-control", "public, max-age=600");
  });
  expect(await (await behind([headers], kind)).ask("GET", "/events")).toMatchObject({
    headers: { vary: "origin, accept", "cache-control": "private, no-cache" },
    json: { events: [] },
  });
});

test("after a middleware has sent the head, a success is completed and a failure is cut off", async () => {
  const { ask } = await behind([step((_incoming, outgoing) => outgoing.flushHeaders())]);
  expect(JSON.parse((await ask("GET", "/events")).text).events).toEqual([]);
  await expect(ask("GET", "/nowhere")).rejects.toMatchObject({ code: "ECONNRESET" });
});
