import { Validator } from "@seriousme/openapi-schema-validator";
import { ContrailError, defineAggregate, inMemory, memoryLog } from "contrail-es";
import { createHandler } from "contrail-es/http";
import * as v from "valibot";
import { expect, test } from "vitest";
import { z } from "zod";
import { Account } from "../../../test/support/account.js";
import { openApp } from "../../../test/support/apps.js";
import { matchRoute } from "../src/routes/match-route.js";
import { Balances, deposit, served } from "./fixtures.js";

const DEPOSIT = "/aggregates/account/a/deposit";
const one = { amount: 1 };

test("a command on NATS is stored once per key, and read back as state, events and a document", async () => {
  const app = await openApp();
  const { get, post, send } = await served({ views: [await app.project(Balances)] }, app);
  const id = "a/b ?%é";
  const path = `/aggregates/account/${encodeURIComponent(id)}`;
  const first = await post(`${path}/deposit`, { amount: 5 }, { "idempotency-key": "k" });
  expect(first).toMatchObject({
    status: 200,
    body: { state: { balance: 5 }, version: 1, events: [{ aggregateId: id, commandId: "k" }] },
  });
  expect((await post(`${path}/deposit`, { amount: 5 }, { "idempotency-key": '"k"' })).body).toEqual(first.body);
  const { position } = (await post(`${path}/deposit`, one, { "if-match": first.headers.get("etag") })).body;

  const state = await get(path);
  expect([state.body, state.headers.get("etag")]).toEqual([{ state: { balance: 6 }, version: 2 }, '"2"']);
  expect((await send(path, { headers: { "if-none-match": '"1", W/"2"' } })).status).toBe(304);
  expect((await send(path, { headers: { "if-none-match": '"1"' } })).status).toBe(200);
  expect(await send(path, { method: "HEAD" })).toMatchObject({ status: 200, body: null });
  expect((await get(`${path}?version=1`)).body.state).toEqual({ balance: 5 });
  expect(await get(`${path}?version=99`)).toMatchObject({ status: 200, body: state.body });
  expect((await get(`${path}?at=2999-01-01T00:00:00+01:00`)).body.version).toBe(2);
  expect((await get(`${path}?at=2000-01-01T00:00:00Z`)).status).toBe(404);
  const page = (await get(`${path}/events?limit=1`)).body;
  expect(page.events).toEqual(first.body.events);
  expect((await get(page.next)).body).toEqual({ events: [expect.objectContaining({ version: 2 })] });

  const document = { key: id, value: { balance: "6" }, types: [[["value", "balance"], "bigint"]] };
  expect((await get(`/views/balances/${encodeURIComponent(id)}?after=${position}`)).body).toEqual(document);
  const start = (await get(`/views/balances?limit=1&after=${await deposit(app, 1)}`)).body;
  const rest = (await get(start.next)).body;
  expect([...start.documents, ...rest.documents].map(({ key }) => key).sort()).toEqual(["a", id]);
  expect(rest.next).toBeUndefined();
  expect((await get("/views/balances/none")).status).toBe(404);
  expect((await get("/views/balances?cursor=x")).status).toBe(400);
});

test("routed commands run on the node that owns the id, and keep their codes and metadata", async () => {
  const namespace = `routed-${crypto.randomUUID()}`;
  const [edge, owner] = await Promise.all([openApp({ namespace }), openApp({ namespace })]);
  const impatient = await served({ routed: true, timeoutMs: 100 }, edge);
  expect((await impatient.post(DEPOSIT, one)).status).toBeGreaterThanOrEqual(503);
  await owner.cluster.join({ hosts: [Account] });
  const { post } = await served({ routed: true, authorize: () => ({ allow: true, metadata: { user: "u" } }) }, edge);
  expect((await post(DEPOSIT, one)).body).toMatchObject({ version: 1, events: [{ metadata: { user: "u" } }] });
  expect((await post(DEPOSIT, {})).status).toBe(400);
  expect((await post(DEPOSIT, one, { "if-match": '"7"' })).status).toBe(412);
  expect((await post("/aggregates/account/a/withdraw", { amount: 9 })).body.reason).toBe("insufficient-funds");
});

test("each bad request gets its status as a problem, and stores nothing", async () => {
  const { app, get, post, postText } = await served({ maxBodyBytes: 2_000_000 });
  const head = await deposit(app, 1);
  const endless = new ReadableStream({ pull: (stream) => stream.enqueue(new Uint8Array(65_536)) });
  const cases = [
    [postText(DEPOSIT, "{"), 400, "INVALID_INPUT"],
    [postText(DEPOSIT, new Uint8Array([34, 255, 34])), 400, "INVALID_INPUT"],
    [postText("/aggregates/odd/a/note", "1e999"), 400, "INVALID_INPUT"],
    [postText("/aggregates/odd/a/note", "[".repeat(50_000) + "]".repeat(50_000)), 400, "LIMIT_EXCEEDED"],
    [post(DEPOSIT, { amount: -1 }), 400, "INVALID_INPUT", { issues: [{ path: ["amount"] }] }],
    [post(DEPOSIT, one, { "if-match": "1" }), 400, "INVALID_INPUT"],
    [
      post(DEPOSIT, one, { "idempotency-key": "" }),
      400,
      "INVALID_INPUT",
      { detail: expect.stringMatching(/^Idempotency-Key /) },
    ],
    [post(`/aggregates/account/${"x".repeat(513)}/deposit`, one), 400, "LIMIT_EXCEEDED"],
    [get("/aggregates/account/%ff"), 400, "INVALID_INPUT"],
    ...["version=x", "at=2030-02-30T00:00:00Z", "at=1", "version=1&version=1", "version=1&at=2030-01-01T00:00Z"].map(
      (query) => [get(`/aggregates/account/a?${query}`), 400, "INVALID_INPUT"],
    ),
    ...["?limit=0", "?limit=1001", "?after=x", "?after=00000000000099-0000", "/x"].map((rest) => [
      get(`/events${rest}`),
      400,
      "INVALID_INPUT",
    ]),
    ...["/", "/views/balances", "/aggregates/account/b", "/aggregates/account/b/events"].map((path) => [
      get(path),
      404,
      "NOT_FOUND",
    ]),
    [post("/aggregates/other/a/deposit", one), 404, "NOT_FOUND"],
    [post("/aggregates/account/a/constructor", one), 404, "NOT_FOUND"],
    [get(DEPOSIT), 405, "INVALID_INPUT"],
    [post(DEPOSIT, one, { "if-match": '"7"' }), 412, "VERSION_CONFLICT", { expectedVersion: 7, actualVersion: 1 }],
    [post(DEPOSIT, one, { "if-none-match": "*" }), 412, "VERSION_CONFLICT"],
    [post("/aggregates/account/b/deposit", one, { "if-match": "*" }), 412, "VERSION_CONFLICT"],
    [postText(DEPOSIT, endless), 413, "LIMIT_EXCEEDED"],
    [post("/aggregates/odd/a/note", "x".repeat(1_500_000)), 413, "LIMIT_EXCEEDED"],
    [post(DEPOSIT, one, { "content-type": "text/plain; a=application/json" }), 415, "INVALID_INPUT"],
    [post("/aggregates/odd/a/refuse", one), 422, "REJECTED", { reason: "no", details: { short: "5" } }],
  ];
  for (const [index, [answer, status, code, facts]] of cases.entries()) {
    const response = await answer;
    expect(response, `case ${index}`).toMatchObject({ status, body: { type: "about:blank", status, code, ...facts } });
    expect(response.headers.get("content-type")).toBe("application/problem+json");
  }
  expect(await app.store.head()).toBe(head);
});

test("a fault of the server is logged, and its text never reaches the client", async () => {
  const { post, logger } = await served();
  const append = () => Promise.reject(new ContrailError("OUTCOME_UNKNOWN", "secret"));
  const broken = await served({}, inMemory({ log: { ...memoryLog(), append } }));
  const answers = await Promise.all([
    ...["crash", "miscount", "parse"].map((name) => post(`/aggregates/odd/a/${name}`, 1)),
    broken.post(DEPOSIT, one),
  ]);
  expect(answers.map(({ status, body }) => `${status} ${body.code}`)).toEqual([
    "500 INTERNAL",
    "500 INVALID_INPUT",
    "400 INVALID_INPUT",
    "504 OUTCOME_UNKNOWN",
  ]);
  expect(JSON.stringify(answers)).not.toMatch(/secret|Counted|\.ts/);
  expect(logger.lines).toContain('error: POST "/aggregates/odd/a/crash" failed: secret');
});

test("a state with rich values and instances is valid JSON", async () => {
  const { postText } = await served();
  const { body } = await postText("/aggregates/odd/a/rich", "");
  expect(body.state).toEqual({
    last: { at: "1970-01-01T00:00:00.005Z", big: "1180591620717411303424", map: [["k", ["1"]]], bytes: "AP8=" },
    tally: { count: 0 },
  });
  expect(body.types).toContainEqual([["state", "last", "big"], "bigint"]);
});

test("authorize sees every request, and only an explicit yes lets one in", async () => {
  const seen = [];
  let verdict = () => false;
  const authorize = async (_request, target) => verdict(seen.push(target));
  const { app, get, post, send } = await served({ authorize });
  for (const path of ["/nowhere", "/%ff", "/openapi.json", "/events", "/views/v/k%2F"])
    expect((await get(path)).status).toBe(403);
  expect(seen).toEqual([
    { kind: "unknown" },
    { kind: "unknown" },
    { kind: "openapi" },
    { kind: "feed" },
    { kind: "document", view: "v", key: "k/" },
  ]);
  for (const no of [
    undefined,
    null,
    1,
    "true",
    {},
    { metadata: {} },
    { allow: 1 },
    Promise.reject(new Error("secret")),
  ].reverse()) {
    verdict = () => no;
    expect((await post(DEPOSIT, one)).body).toMatchObject({
      status: 403,
      code: "UNAUTHORIZED",
      detail: "This request is not allowed.",
    });
  }
  expect(seen.at(-1)).toEqual({ kind: "command", type: "account", id: "a", command: "deposit" });
  verdict = () => new Response(null, { status: 401 });
  expect((await send("/events")).status).toBe(401);
  expect(await app.store.version("account", "a")).toBe(0);
  verdict = () => true;
  expect((await post(DEPOSIT, one)).status).toBe(200);
});

test("bad options are refused by name", async () => {
  await using app = inMemory();
  for (const [options, message] of [
    [{ authorise() {} }, /no option "authorise"/],
    [{ views: [Balances] }, /app\.project/],
    [{ aggregates: [Account, Account] }, /twice/],
    [{ feed: true }, /List one or more/],
    [{ basePath: "api" }, /basePath/],
  ]) {
    expect(() => createHandler(app, options)).toThrow(message);
  }
});

test("a base path matches only whole segments", () => {
  expect(matchRoute("GET", "/apievents", "/api").target.kind).toBe("unknown");
});

test("the OpenAPI document is valid, with recursive schemas, odd names and validators that offer no JSON Schema", async () => {
  const Node = z.object({
    at: z.date(),
    get children() {
      return z.array(Node);
    },
  });
  const Tree = defineAggregate({
    name: "tree/é {x}",
    events: { "Grew up": Node },
    commands: { events: z.object({ root: Node }), prune: v.string() },
    initial: () => 0,
    evolve: { "Grew up": () => 1 },
    decide: { events: () => [], prune: () => [] },
  });
  const app = inMemory();
  const { get } = await served(
    { aggregates: [Account, Tree], views: [await app.project(Balances)], basePath: "/api/" },
    app,
  );
  const { body } = await get("/api/openapi.json");
  expect(await new Validator().validate(structuredClone(body))).toEqual({ valid: true });
  const refs = JSON.stringify(body).match(/(?<="\$ref":"#)[^"]*/g);
  for (const ref of refs)
    expect(ref, "each reference leads to a schema").toSatisfy(
      (path) =>
        path.startsWith("/components/") &&
        !!path
          .split("/")
          .slice(1)
          .reduce((node, key) => node?.[key], body),
    );
  expect(body.servers).toEqual([{ url: "/api" }]);
  expect(body.components.schemas["account.command.deposit"]).toMatchObject({
    properties: { amount: { exclusiveMinimum: 0 } },
  });
  expect(Object.keys(body.paths[`/aggregates/${encodeURIComponent(Tree.name)}/{id}/events`])).toEqual(["get", "post"]);
  expect(body.paths).toHaveProperty(["/views/balances/{key}"]);

  const bare = await served({ feed: false });
  expect((await bare.get("/openapi.json")).body.paths).not.toHaveProperty(["/events"]);
  expect((await bare.get("/events")).status).toBe(404);
});
