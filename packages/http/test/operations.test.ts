import { Validator } from "@seriousme/openapi-schema-validator";
import { defineOperation, inMemory } from "contrail-es";
import { createHandler } from "contrail-es/http";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { collect } from "../../../test/support/apps.js";
import { Book, Course, Diary, Echo } from "../../api/test/school.js";
import { served } from "./fixtures.js";

const Faulty = defineOperation({
  name: "faulty",
  input: z.enum(["throw", "command", "conflict", "large"]),
  async run(tx, fault) {
    if (fault === "throw") throw new Error("secret");
    if (fault === "command") await tx.execute(Course, "secret", "takeSeat", { student: 1 });
    if (fault === "large") await tx.execute(Diary, "secret", "note", "x".repeat(2 ** 21));
    await tx.execute(Diary, "secret", "note", null, { expectedVersion: 7 });
  },
});

function authorize(request) {
  const id = request.headers.get("user");
  return id !== null && { allow: true, caller: { id, tenant: "t" }, callerId: `t:${id}`, metadata: { by: id } };
}

const ADA = { user: "ada" };
const BOOKING = { input: { course: "c" } };
const serve = (options = {}) =>
  served({ aggregates: undefined, feed: undefined, operations: [Book, Echo, Faulty], authorize, ...options });
const events = (app) => collect(app.store.readAll());

describe("an operation over HTTP", () => {
  test("runs for the caller that authorize names, whose metadata reaches the events", async () => {
    const targets = [];
    const { app, post } = await serve({ authorize: (request, target) => targets.push(target) && authorize(request) });
    const { status, body } = await post("/operations/book", BOOKING, ADA);
    const stored = await events(app);
    expect([status, body]).toEqual([200, { result: { free: 1, student: "ada" }, position: stored[1].position }]);
    expect(stored.map(({ metadata }) => metadata)).toEqual([{ by: "ada" }, { by: "ada" }]);
    expect(targets).toEqual([{ kind: "operation", name: "book" }]);
  });

  test("takes and gives rich values, and takes an empty body as no input", async () => {
    const { post, postText } = await serve();
    const typesAt = (root) => [
      [[root, 0], "bigint"],
      [[root], "set"],
    ];
    const { body } = await post("/operations/echo", { input: ["5"], types: typesAt("input") }, ADA);
    expect(body).toMatchObject({ result: ["5"], types: typesAt("result") });
    expect((await postText("/operations/echo", "", ADA)).body).toEqual({ position: expect.any(String) });
  });

  test("gives the first answer only to the same caller with the same key and input", async () => {
    const { app, post } = await serve();
    const key = { "idempotency-key": "k" };
    const first = await post("/operations/book", BOOKING, { ...ADA, ...key });
    expect((await post("/operations/book", BOOKING, { ...ADA, ...key })).body).toEqual(first.body);
    expect(await post("/operations/book", { input: { course: "d" } }, { ...ADA, ...key })).toMatchObject({
      status: 400,
      body: { code: "INVALID_INPUT", reason: "command-id-reused" },
    });
    const [{ causationId }] = await events(app);
    const bob = await post("/operations/book", BOOKING, { user: "bob", ...key });
    expect(bob.body.result).toEqual({ free: 0, student: "bob" });
    expect(await post("/operations/book", BOOKING, { user: "eve", "idempotency-key": causationId })).toMatchObject({
      status: 422,
      body: { reason: "full", details: { capacity: "2" }, types: [[["details", "capacity"], "bigint"]] },
    });
  });

  test.each([
    true,
    { allow: true },
    { allow: true, caller: { id: "a", tenant: "t" } },
    { allow: true, caller: { id: "a", tenant: "t" }, callerId: "" },
    { allow: true, caller: { id: "a", tenant: "t" }, callerId: 7 },
    { allow: true, caller: { id: "a" }, callerId: "a" },
  ])("is a 403, with a warning, if authorize gives %j", async (answer) => {
    const { app, post, logger } = await serve({ authorize: () => answer });
    expect(await post("/operations/book", BOOKING)).toMatchObject({ status: 403, body: { code: "UNAUTHORIZED" } });
    expect(logger.lines).toEqual([expect.stringContaining("warn: authorize gave no caller that fits")]);
    expect(await events(app)).toEqual([]);
  });

  test.each([
    ["?caller=bob", BOOKING, 'no parameter "caller"'],
    ["", { ...BOOKING, caller: "bob" }, 'the member "caller"'],
    ["", [], "must be { input, types }"],
    ["", null, "must be { input, types }"],
    ["", { input: { course: 1 } }, "The input of book is invalid. course"],
    ["", { ...BOOKING, types: {} }, "rows of [path, tag]"],
    ["", { ...BOOKING, types: [[["__proto__"], "undefined"]] }, "rows of [path, tag]"],
    ["", { ...BOOKING, types: [[["input", "course"], "bigint"]] }, "does not fit its types"],
    ["", { ...BOOKING, types: [[["input", "__proto__", "x"], "undefined"]] }, "does not fit its types"],
  ])("is a 400 for %j with the body %j", async (query, body, detail) => {
    const { app, post } = await serve();
    expect(await post(`/operations/book${query}`, body, ADA)).toMatchObject({
      status: 400,
      body: { code: "INVALID_INPUT", detail: expect.stringContaining(detail) },
    });
    expect(await events(app)).toEqual([]);
  });

  test.each([
    ["throw", 500],
    ["command", 500],
    ["conflict", 409],
    ["large", 413],
  ])("that fails by %j is a %i which names nothing inside it", async (input, status) => {
    const { post } = await serve();
    const response = await post("/operations/faulty", { input }, ADA);
    expect(response.status).toBe(status);
    expect(JSON.stringify(response.body)).not.toMatch(/secret|diary|takeSeat/);
  });
});

describe("a handler with operations", () => {
  test("refuses to start without authorize, or with a name twice", async () => {
    await using app = inMemory();
    expect(() => createHandler(app, { operations: [Book] })).toThrow("needs authorize");
    expect(() => createHandler(app, { operations: [Book, Book], authorize })).toThrow("twice");
    expect(() => createHandler(app, { operations: [Course], authorize })).toThrow("a result of defineOperation");
  });

  test("serves nothing else to a caller that it lets in", async () => {
    const { get, post } = await serve();
    await post("/operations/book", BOOKING, ADA);
    for (const path of ["/aggregates/course/t:c", "/aggregates/course/t:c/events", "/views/course", "/events"])
      expect((await get(path, ADA)).status).toBe(404);
    expect((await post("/aggregates/course/t:c/takeSeat", { student: "x" }, ADA)).status).toBe(404);
    expect((await post("/operations/other", {}, ADA)).status).toBe(404);
    expect((await post("/operations/other", {})).status).toBe(403);
    expect((await get("/operations/book", ADA)).status).toBe(405);
  });

  test("is the only one whose authorize sees the new kinds of target", async () => {
    const targets = [];
    const { get, post } = await served({ authorize: (_request, target) => targets.push(target) > 0 });
    expect([(await post("/operations/book", {})).status, (await get("/queries/a")).status]).toEqual([404, 404]);
    expect(targets).toEqual([{ kind: "unknown" }, { kind: "unknown" }]);
  });

  test("describes them in its OpenAPI document", async () => {
    const { body } = await (await serve()).get("/openapi.json", ADA);
    expect(await new Validator().validate(structuredClone(body))).toEqual({ valid: true });
    expect(Object.keys(body.paths)).toEqual(["/operations/book", "/operations/echo", "/operations/faulty"]);
    expect(body.components.schemas["book.operation.input"]).toMatchObject({ required: ["course"] });
  });
});
