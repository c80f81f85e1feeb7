import { AsyncLocalStorage } from "node:async_hooks";
import { EventEmitter } from "node:events";
import { readFile } from "node:fs/promises";
import { Readable } from "node:stream";
import { ContrailError, defineAggregate, inMemory, reject } from "contrail-es";
import { consumeFeed, memoryOffsets, toNodeListener } from "contrail-es/http";
import { Request as PolyfillRequest, Response as PolyfillResponse } from "node-fetch";
import { describe, expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { newNamespace, openApp, recordingLogger } from "../../../test/support/apps.js";
import { deposit, eventually, JSON_TYPE, listen, served } from "./fixtures.js";

const CODES = ["UNAVAILABLE", "TIMEOUT", "CLOSED", "ABORTED", "LIMIT_EXCEEDED", "VERSION_CONFLICT", "INVALID_INPUT"];
const fail = (code) => {
  throw new ContrailError(code, "inner");
};

// Not zod, which runs an asynchronous check twice and leaves its first rejection unhandled.
const schemaOf = (validate) => ({ "~standard": { version: 1, vendor: "test", validate } });

/** Each command has some piece of the user's code throw the error whose code is its input. */
const Nested = defineAggregate({
  name: "nested",
  events: { Evolved: z.string() },
  commands: {
    decide: z.string(),
    evolve: z.string(),
    schema: schemaOf(async (code) => fail(code)),
    file: schemaOf((name) => readFile(new URL(name, import.meta.url))),
    refuse: z.string(),
  },
  initial: () => ({}),
  evolve: { Evolved: (_state, { data }) => fail(data) },
  decide: {
    decide: async (_state, code) => fail(code),
    evolve: (_state, data) => [{ type: "Evolved", data }],
    schema: () => [],
    file: () => [],
    refuse: (_state, code) => reject("no", { toJSON: () => fail(code) }),
  },
});

describe("a failure inside the user's code", () => {
  test.each([false, true])("is a 500 with no promise, whatever its code, with routed: %s", async (routed) => {
    const namespace = newNamespace();
    if (routed) await (await openApp({ namespace })).cluster.join({ hosts: [Nested] });
    const { post } = await served({ aggregates: [Nested], routed }, routed ? await openApp({ namespace }) : inMemory());
    for (const command of ["decide", "evolve", "schema"]) {
      for (const code of CODES) {
        const { status, body, headers } = await post(`/aggregates/nested/a/${command}`, code);
        expect([status, body.code, headers.get("retry-after")], `${command} ${code}`).toEqual([500, "INTERNAL", null]);
      }
    }
  });

  test("is a 500 when a read replays evolve", async () => {
    const { app, get } = await served({ aggregates: [Nested] });
    await app.store.append("nested", "a", [{ type: "Evolved", data: "UNAVAILABLE" }], { expectedVersion: 0 });
    for (const query of ["", "?version=1"])
      expect((await get(`/aggregates/nested/a${query}`)).body.code).toBe("INTERNAL");
  });

  test("does not blame the client for a schema's failed call, or for details that are not JSON", async () => {
    const { post } = await served({ aggregates: [Nested] });
    expect((await post("/aggregates/nested/a/file", "missing")).status).toBe(500);
    expect((await post("/aggregates/nested/a/refuse", "UNAVAILABLE")).status).toBe(500);
  });

  test("is a 500 when a handler throws it to the Node adapter", async () => {
    const { url } = await listen(toNodeListener(() => fail("UNAVAILABLE")));
    expect(await (await fetch(url)).json()).toMatchObject({ status: 500, code: "INTERNAL" });
  });

  test("in authorize denies, but an outage there neither blames the client nor makes an EventSource give up", async () => {
    const { app, send } = await served({ authorize: (request) => fail(request.headers.get("x-code")) });
    await deposit(app, 1);
    const ask = (code, accept) => send("/events", { headers: { "x-code": code, accept } });
    for (const accept of ["application/json", "text/event-stream"])
      expect((await ask("REJECTED", accept)).status).toBe(403);
    for (const code of ["UNAVAILABLE", "TIMEOUT", "CLOSED"]) {
      expect(await (await ask(code, "application/json")).json()).toMatchObject({ status: 500, code: "INTERNAL" });
      const stream = await ask(code, "text/event-stream");
      expect([stream.status, await stream.text()]).toEqual([200, "retry: 1000\n\n"]);
    }
  });
});

test("an authorize that never returns is logged", async () => {
  const { send, logger } = await served({ timeoutMs: 20, authorize: () => new Promise(() => {}) });
  void send("/events");
  await eventually(() => expect(logger.lines.join()).toMatch(/^warn: authorize has not returned/));
});

test("what authorize enters into the async context does not reach the next request", async () => {
  const users = new AsyncLocalStorage();
  const seen = [];
  const { send } = await served({ authorize: () => seen.push(users.getStore()) && !users.enterWith("admin") });
  await Promise.all([send("/events"), send("/events")]);
  expect(seen).toEqual([undefined, undefined]);
});

describe("a feed consumer", () => {
  async function consume(options) {
    const { app, handler } = await served();
    const position = await deposit(app, 1, 2);
    const [{ url }, logger] = [await listen(toNodeListener(handler)), recordingLogger()];
    const consumer = consumeFeed({ url: `${url}/events`, offsets: memoryOffsets(), onEvent() {}, logger, ...options });
    onTestFinished(() => consumer.stop());
    return { consumer, position, logger };
  }

  test("runs its callbacks in no async context, neither its maker's nor an earlier callback's", async () => {
    const users = new AsyncLocalStorage();
    const seen = [];
    const look = () => {
      seen.push(users.getStore());
      users.enterWith("earlier");
    };
    const offsets = { load: async () => look(), save: async () => look() };
    const { consumer, position } = await users.run("admin", consume, { onEvent: look, headers: look, offsets });
    await consumer.waitFor(position);
    await consumer.stop();
    expect(seen.length).toBeGreaterThanOrEqual(5);
    expect(new Set(seen)).toEqual(new Set([undefined]));
  });

  test("shows a stuck handler in its status and its log, until the handler returns", async () => {
    let release: () => void;
    const held = new Promise<void>((resolve) => (release = resolve));
    const backoff = { firstDelayMs: 1, maxDelayMs: 1 };
    const { consumer, position, logger } = await consume({ onEvent: () => held, timeoutMs: 300, backoff });
    await eventually(() => expect(consumer.status().lastError?.message).toMatch(/onEvent.* has not returned/));
    expect(logger.lines).toContain(`warn: ${consumer.status().lastError.message}`);
    release();
    await consumer.waitFor(position, { timeoutMs: 30_000 });
    expect(consumer.status().lastError).toBeUndefined();
  });

  test.each(["onEvent", "headers"])("names %s as the source of what it throws", async (callback) => {
    const error = new ContrailError("UNAVAILABLE", "inner");
    const { consumer, logger } = await consume({ [callback]: () => Promise.reject(error) });
    await eventually(() => expect(consumer.status().lastError).toBe(error));
    expect(logger.lines[0]).toContain(`${callback} threw: inner`);
  });
});

describe("a polyfill's", () => {
  const url = "http://localhost/aggregates/odd/a/note";
  const init = { method: "POST", headers: JSON_TYPE };
  const signal = Object.assign(new EventEmitter(), { aborted: false, addEventListener() {} });
  const arrayBuffer = async () => new TextEncoder().encode("[5]").buffer;

  test.each([
    ["a buffer", () => new PolyfillRequest(url, { ...init, body: "[5]" })],
    ["a stream of Node's", () => new PolyfillRequest(url, { ...init, body: Readable.from(["[", "5]"]) })],
    ["only arrayBuffer()", () => ({ url, method: "POST", headers: new Headers(JSON_TYPE), signal, arrayBuffer })],
  ])("request gives its body as %s", async (_name, request) => {
    const { handler } = await served();
    expect((await (await handler(request())).json()).events).toMatchObject([{ data: [5] }]);
  });

  test("response from authorize reaches the client of the Node adapter", async () => {
    for (const body of ["no", Readable.from([Buffer.from("no")])]) {
      const { handler } = await served({ authorize: () => new PolyfillResponse(body, { status: 401 }) });
      const response = await fetch((await listen(toNodeListener(handler))).url);
      expect([response.status, await response.text()]).toEqual([401, "no"]);
    }
  });
});
