import { defineAggregate, defineWorkflow, inMemory, isRejection, memoryLog, personal, reject } from "contrail-es";
import { createHandler } from "contrail-es/http";
import { given } from "contrail-es/testing";
import { describe, expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { collect, recordingLogger } from "../../../test/support/apps.js";

const rejections = {
  full: z.object({ capacity: z.number() }),
  closed: z.undefined(),
  late: z.string().transform((text) => new Date(text)),
  slow: z.number().refine(async (number) => number > 0),
};
const LATE = reject("late", "2030-01-01");

/** Each command rejects with its input, in another way. */
const courseOf = (fields = {}) =>
  defineAggregate({
    name: "course",
    events: { Opened: z.object({ by: z.string().optional() }) },
    commands: Object.fromEntries(
      ["returns", "throws", "lists", "resolves", "rejects", "open", "late"].map((name) => [name, z.any()]),
    ),
    rejections,
    initial: () => 0,
    evolve: { Opened: (count) => count + 1 },
    decide: {
      returns: (_state, [reason, details]) => reject(reason, details),
      throws(_state, [reason, details]) {
        throw reject(reason, details);
      },
      lists: (_state, [reason, details]) => [{ type: "Opened", data: {} }, reject(reason, details)],
      resolves: async (_state, [reason, details]) => reject(reason, details),
      rejects: (_state, [reason, details]) => Promise.reject(reject(reason, details)),
      open: () => [{ type: "Opened", data: {} }],
      late: () => LATE,
    },
    ...fields,
  });
const Course = courseOf();

function memoryApp(options = {}) {
  const app = inMemory({ logger: recordingLogger(), ...options });
  onTestFinished(() => app.close());
  return app;
}
const failure = (promise) =>
  promise.then(
    () => expect.unreachable(),
    (error) => error,
  );

describe.each(["returns", "throws", "lists", "resolves", "rejects"])("a decide that %s a rejection", (command) => {
  test.each([
    ["full", { capacity: 2, secret: "x" }, { capacity: 2 }],
    ["closed", undefined, undefined],
    ["slow", 1, 1],
  ])("gives its caller the details that the schema of %s returns", async (reason, given, details) => {
    const error = await failure(memoryApp().aggregate(Course).execute("a", command, [reason, given]));
    expect([error.code, error.reason, error.details]).toEqual(["REJECTED", reason, details]);
    expect(isRejection(error, Course, reason)).toBe(true);
  });

  test.each([
    [["ful"], 'rejected with "ful", which is not in its rejections. It has: full, closed, late, slow.'],
    [["toString"], "which is not in its rejections"],
    [["full", { capacity: "2" }], 'rejected with "full", but what it gave as details is invalid. capacity'],
    [["slow", 0], "what it gave as details is invalid"],
  ])("fails with INVALID_INPUT for %j, and stores nothing", async (input, message) => {
    const app = memoryApp();
    const error = await failure(app.aggregate(Course).execute("a", command, input));
    expect(error).toMatchObject({ code: "INVALID_INPUT", message: expect.stringContaining(message) });
    expect(await collect(app.store.readAll())).toEqual([]);
  });
});

test("one rejection may be returned many times", async () => {
  const courses = memoryApp().aggregate(Course);
  for (const id of ["a", "b"])
    expect((await failure(courses.execute(id, "late"))).details).toEqual(new Date("2030-01-01"));
  expect(LATE.details).toBe("2030-01-01");
});

test("the error for a bad rejection quotes nothing of it if the aggregate has personal fields", async () => {
  const quoting = z.string().refine(() => false, { error: ({ input }) => `${input} is no good` });
  const events = { Opened: personal(z.object({ by: z.string().optional() }), { fields: ["by"] }) };
  const app = memoryApp({ encryption: { masterKey: new Uint8Array(32).fill(7) } });
  const courses = app.aggregate(courseOf({ events, rejections: { barred: quoting } }));
  for (const input of [["ada@example.org"], ["barred", "ada@example.org"]]) {
    const { code, message, cause } = await failure(courses.execute("a", "returns", input));
    expect([code, message.includes("ada@"), cause]).toEqual(["INVALID_INPUT", false, undefined]);
  }
});

test("a definition is refused unless its rejections are schemas", () => {
  expect(() => courseOf({ rejections: ["full"] })).toThrow('rejections of "course" must be an object');
  expect(() => courseOf({ rejections: { full: true } })).toThrow('rejections.full of "course" must be a Standard');
});

describe("isRejection", () => {
  test("tells apart two aggregates of one transaction that share a reason", async () => {
    const Room = courseOf({ name: "room", rejections: { full: z.string() } });
    const error = await failure(
      memoryApp().transaction(async (tx) => {
        await tx.execute(Course, "a", "open");
        await tx.execute(Room, "a", "returns", ["full", "fire code"]);
      }),
    );
    expect([isRejection(error, Room), isRejection(error, Course), isRejection(error, Course, "full")]).toEqual([
      true,
      false,
      false,
    ]);
  });

  test("is false for another reason, an unchecked rejection and what is no rejection", async () => {
    const error = await failure(memoryApp().aggregate(Course).execute("a", "late"));
    expect(isRejection(error, Course, "full")).toBe(false);
    expect(isRejection(error, courseOf({ rejections: { full: rejections.full } }))).toBe(false);
    for (const other of [LATE, new Error("late"), undefined]) expect(isRejection(other, Course)).toBe(false);
  });

  test("refuses a question whose answer could never be yes", () => {
    expect(() => isRejection(LATE, Course, "lat")).toThrow('course has no rejection "lat". It has: full');
    expect(() => isRejection(LATE, courseOf({ rejections: undefined }))).toThrow("must be one with rejections");
  });

  test("knows a rejection that was routed from another node", async () => {
    const log = memoryLog();
    await memoryApp({ log }).cluster.join({ hosts: [Course] });
    const error = await failure(memoryApp({ log }).cluster.aggregate(Course).execute("a", "late"));
    expect(isRejection(error, Course, "late") && error.details).toEqual(new Date("2030-01-01"));
  });
});

test("a workflow hears of the checked details", async () => {
  const app = memoryApp();
  const follower = await app.workflow(
    defineWorkflow({
      name: "follower",
      from: [Course],
      to: [Course],
      key: () => "k",
      initial: () => null,
      on: {
        Opened(state, _event, { execute }) {
          execute(Course, "a", "late", null);
          return state;
        },
      },
      onRejected: (_state, { reason, details }) => ({ reason, details }),
    }),
  );
  await follower.waitFor((await app.aggregate(Course).execute("a", "open")).position);
  expect((await follower.load("k")).state).toEqual({ reason: "late", details: new Date("2030-01-01") });
});

test("thenRejected compares details, and refuses an undeclared reason", async () => {
  const full = given(Course).when("returns", ["full", { capacity: 2 }]);
  await full.thenRejected("full", { capacity: 2 });
  await expect(full.thenRejected("full", { capacity: 3 })).rejects.toThrow("course.returns gave other details");
  await expect(full.thenRejected("ful")).rejects.toThrow('course has no rejection "ful"');
});

test("over HTTP a declared rejection is a 422 that OpenAPI describes, and any other is a 500", async () => {
  const handler = createHandler(memoryApp(), { aggregates: [Course], logger: recordingLogger() });
  const post = (input) =>
    handler(
      new Request("http://localhost/aggregates/course/a/returns", {
        method: "POST",
        headers: { "content-type": "application/json" },
        body: JSON.stringify(input),
      }),
    );
  const response = await post(["full", { capacity: 2 }]);
  expect([response.status, await response.json()]).toMatchObject([422, { reason: "full", details: { capacity: 2 } }]);
  for (const input of [["ful"], ["full", {}]]) expect((await post(input)).status).toBe(500);

  const { paths, components } = await (await handler(new Request("http://localhost/openapi.json"))).json();
  const follow = ({ $ref }) => components.schemas[$ref.split("/").at(-1)];
  const { content } = paths["/aggregates/course/{id}/returns"].post.responses[422];
  const cases = follow(content["application/problem+json"].schema).allOf[1].oneOf.map(({ properties }) => properties);
  expect(cases.map(({ reason }) => reason.const)).toEqual(Object.keys(rejections));
  expect(follow(cases[0].details)).toMatchObject({ properties: { capacity: { type: "number" } } });
});
