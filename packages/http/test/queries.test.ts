import { getEventListeners } from "node:events";
import { ContrailError, inMemory, reject } from "contrail-es";
import { createHandler, toNodeListener } from "contrail-es/http";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { newNamespace, openApp } from "../../../test/support/apps.js";
import { BySalary, keysOf, record, runStaff, Staff, staffQuery } from "../../../test/support/staff.js";
import { eventually, JSON_TYPE, listen, served } from "./fixtures.js";

const FUTURE = "00000000ffffff-0000";
const HIRED = new Date(1_000).toISOString();
const SINCE = { input: { since: new Date(2_000).toISOString() }, types: [[["input", "since"], "date"]] };
const LIVE = { id: "q", name: "bySalary", input: {} };
const as = (tenant) => ({ allow: true, caller: { tenant }, callerId: tenant });
const pathOf = (name, parameters = {}, json = { input: {} }) =>
  `/queries/${name}?${new URLSearchParams({ input: JSON.stringify(json), ...parameters })}`;
const fail = (error) => () => {
  throw error;
};

/** A handler whose caller is of tenant a, unless `authorize` is replaced. */
async function staffServer(options = {}, app = inMemory()) {
  const view = await runStaff(app);
  const server = await served({ queries: [BySalary], authorize: () => as("a"), ...options }, app);
  const open = (queries, init = {}) =>
    server.send("/live", { method: "POST", headers: JSON_TYPE, body: JSON.stringify({ queries }), ...init });
  return { ...server, view, open, live: async (...queries) => eventsOf(await open(queries)) };
}

/** Reads a stream's events one by one, after its `open`. `next` gives `undefined` at the end. */
async function eventsOf(response) {
  const reader = response.body.getReader();
  const decoder = new TextDecoder();
  let text = "";
  async function next() {
    for (let end = text.indexOf("\n\n"); end < 0; end = text.indexOf("\n\n")) {
      const { done, value } = await reader.read();
      if (done) return undefined;
      text += decoder.decode(value, { stream: true });
    }
    const [block] = text.split("\n\n", 1);
    text = text.slice(block.length + 2);
    const [, event = "heartbeat", data = "{}"] = /^event: (\w+)\ndata: (.*)$/.exec(block) ?? [];
    return { event, ...JSON.parse(data) };
  }
  const opening = await next();
  const byId = async (count) => {
    const events = {};
    for (let taken = 0; taken < count; taken++)
      await next().then((event) => Object.assign(events, { [event.id]: event }));
    return events;
  };
  return { opening, next, byId, cancel: () => reader.cancel() };
}

describe("GET /queries", () => {
  test("gives the caller's pages, with rich values both ways, and forbids caches to keep them", async () => {
    const authorize = vi.fn((request) => as(request.headers.get("x-tenant") ?? "a"));
    const { app, get } = await staffServer({ authorize });
    const { body, headers } = await get(pathOf("bySalary", { limit: 1 }));
    expect(body).toEqual({
      documents: [{ key: "a1", value: { name: "A1", hired: HIRED } }],
      cursor: expect.any(String),
      types: [[["documents", 0, "value", "hired"], "date"]],
    });
    expect(headers.get("cache-control")).toBe("private, no-store");
    expect(authorize.mock.calls[0][1]).toEqual({ kind: "query", name: "bySalary" });
    const next = pathOf("bySalary", { cursor: body.cursor });
    expect(keysOf((await get(next)).body)).toEqual(["a2", "a3"]);
    expect(keysOf((await get(next, { "x-tenant": "b" })).body)).toEqual(["b1", "b2"]);
    const after = await record(app, "a4", "a", 1, { hired: new Date(3_000) });
    expect(keysOf((await get(pathOf("bySalary", { after }, SINCE))).body)).toEqual(["a4"]);
  });

  test("answers 400 to each bad parameter", async () => {
    const { get, logger } = await staffServer();
    const inputs = ["{", "[]", '{"input":{},"where":{}}', '{"input":{"since":1}}', '{"input":1e999}', '{"types":7}'];
    const parameters = [{ where: "x" }, { limit: 0 }, { limit: 1_001 }, { cursor: "x" }, { after: "x" }];
    for (const bad of [...parameters, ...inputs.map((input) => ({ input }))])
      expect(await get(pathOf("bySalary", bad)), JSON.stringify(bad)).toMatchObject({ status: 400 });
    expect(logger.lines).toEqual([]);
  });

  test.each([undefined, 50])("names a position past the end of the log, with timeoutMs %s", async (timeoutMs) => {
    const { get, live } = await staffServer({ timeoutMs });
    const problem = { status: 400, reason: "position-past-end" };
    expect((await get(pathOf("bySalary", { after: FUTURE }))).body).toMatchObject(problem);
    expect(await (await live({ ...LIVE, after: FUTURE })).next()).toMatchObject({ event: "failure", ...problem });
  });

  test("names a position past the last event of the last commit, which a restore can leave a client with", async () => {
    const { app, get } = await staffServer({ timeoutMs: 50 });
    await app.store.append("other", "o", [{ type: "Noted", data: {} }], { expectedVersion: 0 });
    const after = (await app.store.head()).replace(/0$/, "1");
    expect((await get(pathOf("bySalary", { after }))).body).toMatchObject({ reason: "position-past-end" });
  });

  test("tells a stranger nothing, and denies a caller that does not fit", async () => {
    let answer = false;
    const { get } = await staffServer({ authorize: () => answer });
    const statuses = () => Promise.all(["bySalary", "none"].map(async (name) => (await get(pathOf(name))).status));
    expect(await statuses()).toEqual([403, 403]);
    answer = { ...as("a"), caller: {} };
    expect(await statuses()).toEqual([403, 404]);
  });

  test.each([
    ["query throws", { query: fail(new Error("secret")) }],
    ["query throws INVALID_INPUT", { query: fail(new ContrailError("INVALID_INPUT", "secret")) }],
    ["query rejects", { query: () => fail(reject("secret"))() }],
    ["query gives a bad filter", { query: () => ({ where: { secret: undefined } }) }],
    ["select throws", { select: fail(new ContrailError("INVALID_INPUT", "secret")) }],
  ])("keeps the cause from the client when %s", async (_what, parts) => {
    const { get, live, logger } = await staffServer({ queries: [staffQuery(parts)] });
    const answers = [(await get(pathOf("other"))).body, await (await live({ ...LIVE, name: "other" })).next()];
    expect(answers).toMatchObject([
      { status: 500, code: "INTERNAL" },
      { status: 500, code: "INTERNAL" },
    ]);
    expect(JSON.stringify(answers)).not.toContain("secret");
    expect(logger.lines).toEqual([expect.stringMatching(/^error/), expect.stringMatching(/^error/)]);
  });

  test("does not quote what an input's schema throws", async () => {
    const { get } = await staffServer({
      queries: [staffQuery({ input: z.any().transform(fail(new Error("secret"))) })],
    });
    expect((await get(pathOf("other"))).body).toMatchObject({ status: 400, detail: "The input of other is invalid." });
  });

  test("is in the OpenAPI document, as is /live", async () => {
    const { paths, components } = (await (await staffServer()).get("/openapi.json")).body;
    const input = { $ref: "#/components/schemas/bySalary.query.input" };
    expect(components.schemas["bySalary.query.input"].properties).toHaveProperty("since");
    expect(paths["/queries/bySalary"].get.parameters).toMatchObject([
      { name: "input", content: { "application/json": { schema: { properties: { input } } } } },
      { name: "limit", schema: { maximum: 1_000 } },
      { name: "cursor" },
      { name: "after" },
    ]);
    const { queries } = paths["/live"].post.requestBody.content["application/json"].schema.properties;
    expect(queries.items.oneOf).toMatchObject([{ properties: { name: { const: "bySalary" }, input } }]);
  });

  test("a handler does not start unless the views of its queries run", async () => {
    await using app = inMemory();
    expect(() => createHandler(app, { queries: [BySalary], authorize: () => false })).toThrow(/staff@1.*not running/);
  });
});

describe("POST /live", () => {
  test("carries a change from NATS to a socket, and frees the stream when the client goes away", async () => {
    const { app, handler } = await staffServer({ maxLiveStreams: 1 }, await openApp());
    const { url } = await listen(toNodeListener(handler));
    const open = () =>
      fetch(`${url}/live`, { method: "POST", headers: JSON_TYPE, body: JSON.stringify({ queries: [LIVE] }) });
    const response = await open();
    expect(response.headers.get("cache-control")).toContain("no-store");
    const stream = await eventsOf(response);
    expect(stream.opening).toEqual({ event: "open", heartbeatMs: 15_000 });
    expect(keysOf(await stream.next())).toEqual(["a1", "a2", "a3"]);
    const position = await record(app, "a3", "a", 99_000, { name: "é".repeat(100_000) });
    const page = await stream.next();
    expect(page.documents[0]).toEqual({ key: "a3", value: { name: "é".repeat(100_000), hired: HIRED } });
    expect(page.position >= position).toBe(true);
    expect((await open()).status).toBe(429);
    await stream.cancel();
    await eventually(async () => expect((await open()).status).toBe(200));
  });

  test("gives a position from which another process goes on, also for a view with partitions", async () => {
    const namespace = newNamespace();
    const apps = await Promise.all([openApp({ namespace }), openApp({ namespace })]);
    for (const app of apps) await app.project(Staff, { partitions: 4 });
    const [one, other] = [await staffServer({}, apps[0]), await staffServer({}, apps[1])];
    const stream = await one.live({ ...LIVE, limit: 1 });
    await stream.next();
    for (const id of ["a5", "a6", "a7"]) {
      await one.app.store.append("unrelated", "x", [{ type: "Happened", data: 1 }], { expectedVersion: "any" });
      await record(one.app, id, "a", 100_000 + id.charCodeAt(1));
      const { position: after } = await stream.next();
      expect(keysOf(await (await other.live({ ...LIVE, limit: 1, after })).next())).toEqual([id]);
    }
  });

  test("authorizes each query, and fails it, on its own", async () => {
    const answers = { denied: false, expired: new Response(null, { status: 401 }) };
    const authorize = vi.fn((_request, { name }) => answers[name] ?? as("a"));
    const { app, live } = await staffServer({ authorize });
    const stream = await live(
      { ...LIVE, id: "good", limit: 1 },
      { ...LIVE, id: 7, ...SINCE },
      ...["denied", "expired", "none"].map((name) => ({ id: name, name })),
      { ...LIVE, id: "input", input: 1 },
      { ...LIVE, id: "limit", limit: 1_001 },
      { ...LIVE, id: "after", after: 1 },
    );
    const failure = (status) => ({ event: "failure", status });
    expect(await stream.byId(8)).toMatchObject({
      good: { event: "page", documents: [{ key: "a1" }], cursor: expect.any(String) },
      7: { event: "page", documents: [] },
      denied: { ...failure(403), code: "UNAUTHORIZED" },
      expired: failure(401),
      none: failure(404),
      input: { ...failure(400), issues: [{ path: [] }] },
      limit: failure(400),
      after: failure(400),
    });
    expect(authorize).toHaveBeenCalledTimes(4);
    await record(app, "a4", "a", 1, { hired: new Date(3_000) });
    expect(await stream.next()).toMatchObject({ id: 7, documents: [{ key: "a4" }] });
  });

  test("refuses a body that is not a list of up to 100 queries with distinct ids", async () => {
    const { post, get } = await staffServer();
    const many = Array.from({ length: 101 }, (_, id) => ({ ...LIVE, id }));
    const lists = [[], many, [LIVE, LIVE], [null], [{ ...LIVE, id: {} }], [{ id: 1 }], [{ ...LIVE, cursor: "x" }]];
    for (const body of [undefined, [], {}, { queries: [LIVE], more: 1 }, ...lists.map((queries) => ({ queries }))])
      expect((await post("/live", body)).status).toBe(400);
    expect((await post("/live?x=1", { queries: [LIVE] })).status).toBe(400);
    expect((await get("/live")).status).toBe(405);
  });

  test.each([
    ["says no", () => false, 403],
    ["gives a caller that does not fit", () => ({ ...as("a"), caller: 1 }), 403],
    ["throws", fail(new Error("down")), 403],
  ])("ends a query when authorize later %s", async (_what, later, status) => {
    let authorize = () => as("a");
    const { live } = await staffServer({ authorize: () => authorize(), reauthorizeMs: 5 });
    const stream = await live(LIVE);
    expect((await stream.next()).event).toBe("page");
    authorize = later;
    expect(await stream.next()).toMatchObject({ event: "failure", id: "q", status });
    expect(await stream.next()).toBeUndefined();
  });

  test("ends a query when authorize later hangs", async () => {
    const authorize = vi.fn(() => as("a"));
    const stream = await (await staffServer({ authorize, reauthorizeMs: 5 })).live(LIVE);
    await stream.next();
    vi.useFakeTimers({ toFake: ["setTimeout"] });
    onTestFinished(() => vi.useRealTimers());
    await new Promise((asked) => authorize.mockImplementation(() => new Promise(() => asked())));
    vi.advanceTimersByTime(10_000);
    expect(await stream.next()).toMatchObject({ event: "failure", status: 504 });
  });

  test("follows a caller who changes, and sends no page twice", async () => {
    const caller = { tenants: ["a"], visits: 0 };
    const query = staffQuery({
      caller: z.any(),
      query: (_input, { caller }) => ({ where: { tenant: { in: caller.tenants } } }),
      select: ({ name }) => name,
    });
    const authorize = () => ++caller.visits && { ...as("a"), caller };
    const { live } = await staffServer({ queries: [query], authorize, reauthorizeMs: 2 });
    const stream = await live({ ...LIVE, name: "other" });
    expect(keysOf(await stream.next())).toEqual(["a1", "a2", "a3"]);
    const next = stream.next();
    const { visits } = caller;
    await eventually(() => expect(caller.visits).toBeGreaterThan(visits + 5));
    caller.tenants[0] = "b";
    expect(keysOf(await next)).toEqual(["b1", "b2"]);
  });

  test("holds one page for a slow client, and withdraws it when the caller is denied", async () => {
    const select = vi.fn(({ salary }) => salary);
    const queries = [staffQuery({ select, query: () => ({ where: { name: "A1" } }) })];
    const authorize = vi.fn(() => as("a"));
    const { app, view, live } = await staffServer({ queries, authorize, reauthorizeMs: 5 });
    const stream = await live({ ...LIVE, name: "other" });
    await eventually(() => expect(select).toHaveBeenCalled());
    for (let salary = 1; salary <= 20; salary++) await view.waitFor(await record(app, "a1", "a", salary));
    expect(select).toHaveBeenCalledTimes(1);
    expect([await stream.next(), await stream.next()].map(({ documents }) => documents[0].value)).toEqual([91_234, 20]);
    await record(app, "a1", "a", 21);
    await eventually(() => expect(select).toHaveBeenCalledTimes(3));
    authorize.mockReturnValue(false);
    await eventually(() => expect(authorize).toHaveLastReturnedWith(false));
    expect([await stream.next(), await stream.next()]).toMatchObject([{ event: "failure", status: 403 }, undefined]);
  });

  test("sends heartbeats", async () => {
    const { live } = await staffServer({ heartbeatMs: 5 });
    const stream = await live(LIVE);
    await eventually(async () => expect((await stream.next()).event).toBe("page"));
    expect((await stream.next()).event).toBe("heartbeat");
  });

  test("cuts off a client that takes nothing for a minute", async () => {
    const { app, live, open } = await staffServer({ maxLiveStreams: 1, reauthorizeMs: 600_000 });
    await app.query(BySalary, {}, { caller: { tenant: "a" } });
    vi.useFakeTimers({ toFake: ["setTimeout"] });
    onTestFinished(() => vi.useRealTimers());
    await (await live(LIVE)).next();
    vi.advanceTimersByTime(59_000);
    expect((await open([LIVE])).status).toBe(429);
    vi.advanceTimersByTime(1_000);
    vi.useRealTimers();
    expect((await open([LIVE])).status).toBe(200);
  });

  test("keeps no stream open for a stranger, even one who does not read", async () => {
    const { open } = await staffServer({ authorize: () => false, maxLiveStreams: 1 });
    await open([LIVE]);
    await eventually(async () => expect((await open([LIVE])).status).toBe(200));
  });

  test("stops all work for a request that is aborted", async () => {
    const [select, authorize] = [vi.fn(({ name }) => name), vi.fn(() => as("a"))];
    const { app, view, open } = await staffServer({ queries: [staffQuery({ select })], authorize, reauthorizeMs: 1 });
    const controller = new AbortController();
    const stream = await eventsOf(await open([{ ...LIVE, name: "other" }], { signal: controller.signal }));
    await stream.next();
    const [[request]] = authorize.mock.calls;
    controller.abort();
    expect(await stream.next()).toBeUndefined();
    for (const mock of [select, authorize]) mock.mockClear();
    for (let salary = 1; salary <= 20; salary++) await view.waitFor(await record(app, "a1", "a", salary));
    expect([select.mock.calls, authorize.mock.calls, getEventListeners(request.signal, "abort")]).toEqual([[], [], []]);
  });

  test("fails a query whose view is stopped", async () => {
    const { view, live } = await staffServer();
    const stream = await live(LIVE);
    await stream.next();
    await view.stop();
    expect(await stream.next()).toMatchObject({ event: "failure", status: 503 });
  });

  test("ends every stream without a failure when the app closes, and opens no more", async () => {
    const { app, live, open, logger } = await staffServer();
    const [reading, idle] = [await live(LIVE), await live(LIVE)];
    await reading.next();
    const waiting = reading.next();
    await app.close();
    expect([await waiting, await idle.next(), logger.lines]).toEqual([undefined, undefined, []]);
    expect((await open([LIVE])).status).toBe(503);
  });
});
