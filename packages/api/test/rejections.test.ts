import { Validator } from "@seriousme/openapi-schema-validator";
import { defineAggregate, defineOperation, inMemory, isRejection, reject } from "contrail-es";
import { createClient } from "contrail-es/client";
import { createHandler } from "contrail-es/http";
import { describe, expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { Diary } from "./school.js";

/** An aggregate that rejects with whatever it is given. */
const refusing = (name, declared = {}) =>
  defineAggregate({
    name,
    events: {},
    commands: { refuse: z.any() },
    initial: () => 0,
    evolve: {},
    decide: { refuse: (_state, { reason, details }) => reject(reason, details) },
    ...declared,
  });
const Room = refusing("room", { rejections: { full: z.number().transform((seats) => ({ seats })) } });
const Untyped = refusing("untyped");

const Try = defineOperation({
  name: "try",
  input: z.any(),
  rejections: { late: z.string().transform(async (text) => new Date(text)) },
  rejectionsFrom: [Room],
  async run(tx, { by, reason, details }) {
    await tx.execute(Diary, "a", "note", null);
    if (by === "return") return reject(reason, details);
    if (by === "throw") throw reject(reason, details);
    const call = tx.execute(by === "room" ? Room : Untyped, "a", "refuse", { reason, details });
    await (by === "caught" ? call.catch(() => {}) : call);
  },
});
const DAY = "2030-01-31";

function open() {
  const app = inMemory();
  onTestFinished(() => app.close());
  const handler = createHandler(app, { operations: [Try], authorize: () => ({ allow: true, callerId: "a" }) });
  const client = createClient({ url: "http://localhost", fetch: (url, init) => handler(new Request(url, init)) });
  return { app, handler, client, errorOf: (input) => app.run(Try, input).catch((error) => error) };
}

describe("an operation's rejections", () => {
  test.each(["return", "throw", "untyped", "caught"])("have the details that their schema gives (%s)", async (by) => {
    const { app, errorOf } = open();
    const error = await errorOf({ by, reason: "late", details: DAY });
    expect([isRejection(error, Try, "late"), error.details]).toEqual([true, new Date(DAY)]);
    expect(await errorOf({ by, reason: "late", details: 1 })).toMatchObject({ code: "INVALID_INPUT" });
    expect(await app.store.version("diary", "a")).toBe(0);
  });

  test("must be declared if they are its own", async () => {
    const error = await open().errorOf({ by: "return", reason: "other" });
    expect(error).toMatchObject({ code: "INVALID_INPUT", message: expect.stringContaining("It has: late.") });
  });

  test("include those of the aggregates in rejectionsFrom, which are checked only once", async () => {
    const error = await open().errorOf({ by: "room", reason: "full", details: 3 });
    expect([isRejection(error, Try, "full"), isRejection(error, Room, "full")]).toEqual([true, true]);
    expect(error.details).toEqual({ seats: 3 });
  });

  test("are told from another aggregate's, in process and by the client", async () => {
    const { errorOf, client } = open();
    const other = { by: "untyped", reason: "other", details: 1 };
    const [local, remote] = [await errorOf(other), await client.run("try", other).catch((error) => error)];
    for (const error of [local, remote]) expect(error).toMatchObject({ code: "REJECTED", reason: "other", details: 1 });
    expect([isRejection(local, Try), client.isRejection(remote, "try")]).toEqual([false, false]);

    const late = await client.run("try", { by: "return", reason: "late", details: DAY }).catch((error) => error);
    expect([client.isRejection(late, "try"), late.details]).toEqual([true, new Date(DAY)]);
  });

  test("are in the OpenAPI document", async () => {
    const document = await (await open().handler(new Request("http://localhost/openapi.json"))).json();
    expect(await new Validator().validate(structuredClone(document))).toEqual({ valid: true });
    expect(JSON.stringify(document.paths["/operations/try"].post.responses[422])).toContain("try.operation.Rejection");
    expect(document.components.schemas["try.operation.Rejection"].allOf[1].anyOf).toMatchObject([
      { properties: { reason: { const: "late" } } },
      { properties: { reason: { const: "full" } } },
      { required: ["undeclared"] },
    ]);
  });

  test("cannot come from an aggregate that declares none", () => {
    expect(() => defineOperation({ name: "a", input: z.any(), rejectionsFrom: [Untyped], run() {} })).toThrow(
      'must be an aggregate with rejections, but is "untyped"',
    );
  });
});
