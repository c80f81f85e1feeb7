import { compiledAggregateOf } from "@contrail-es/aggregate";
import { memoryLog } from "contrail-es";
import { createHandler } from "contrail-es/http";
import { given } from "contrail-es/testing";
import { expect, test } from "vitest";
import { z } from "zod";
import { fingerprintOf } from "../../packages/aggregate/src/snapshots/fingerprint.js";
import { packOutcome, unpackOutcome } from "../../packages/cluster/src/routing/packed-outcome.js";
import { memoryApp } from "../../packages/subscription/test/fixtures.js";
import { collect } from "../support/apps.js";
import {
  append,
  Course,
  changed,
  defineCourse,
  OldCourse,
  open,
  renamed,
  resized,
  retiring,
  Title,
  titled,
  viewed,
} from "./course.js";

const HISTORY = [changed("a", 1), viewed, titled("b"), resized(2)];
const STATE = [{ title: "a" }, { seats: 1 }, { title: "b" }, { seats: 2 }];

test("loads and folds see split, renamed and dropped events, and versions count stored events", async () => {
  const app = open();
  await append(app, HISTORY);
  const courses = app.aggregate(Course);
  expect(await courses.load("c")).toEqual({ state: STATE, version: 4 });
  expect(await courses.load("c", { version: 1 })).toEqual({ state: STATE.slice(0, 2), version: 1 });
  expect(await courses.load("c", { version: 2 })).toEqual({ state: STATE.slice(0, 2), version: 2 });
  expect(await courses.fold("c", [], (all, { data }) => [...all, data])).toEqual(STATE);
  expect(await courses.execute("c", "emit", [resized(3)], { expectedVersion: 4 })).toMatchObject({ version: 5 });
  await expect(courses.execute("c", "emit", [titled("c")])).rejects.toThrow('has no event "Titled"');
});

test("parts have the stored event's version and position, an index, and after the first a fixed id", async () => {
  const app = open();
  const id = "0198c0de-0000-7000-8000-000000000001";
  await append(app, [{ ...changed("a", 1), id, metadata: { by: "ada" } }, resized(2)]);
  const [stored, plain] = await collect(app.store.read("course", "c"));
  const events = await collect(app.aggregate(Course).read("c"));
  expect(events).toStrictEqual([
    { ...stored, ...renamed("a"), part: 0 },
    { ...stored, ...resized(1), part: 1, id: "45e3217e-6d25-85e3-87bd-a310f95eeeb3" },
    plain,
  ]);
  expect(events[0].metadata).not.toBe(events[1].metadata);
  await app.store.append("course", "copy", events, { expectedVersion: 0 });
  expect((await app.aggregate(Course).load("copy")).version).toBe(3);
});

test("the function gets the stored schema version, and its results are validated and in the newest shape", async () => {
  const app = open();
  await append(app, [titled("a"), { ...titled({ text: "b" }), schemaVersion: 2 }]);
  const Versioned = defineCourse(
    { Renamed: Title.extend({ language: z.string().default("en") }) },
    {
      upcast: { Renamed: [() => ({ title: "upcast" })] },
      retired: { Titled: (old, { schemaVersion }) => [renamed(schemaVersion === 1 ? old : old.text)] },
    },
  );
  expect(await collect(app.aggregate(Versioned).read("c"))).toMatchObject([
    { data: { title: "a", language: "en" }, schemaVersion: 2 },
    { data: { title: "b", language: "en" }, schemaVersion: 2 },
  ]);
});

test("parts that are given the same object do not share it", async () => {
  const app = open();
  await append(app, changed("a", 1));
  const twice = (data) => [0, 1].map(() => ({ type: "Kept", data }));
  const [first, second] = await collect(
    app.aggregate(defineCourse({ Kept: z.any() }, { retired: { Changed: twice } })).read("c"),
  );
  expect(first.data).toEqual(second.data);
  expect(first.data).not.toBe(second.data);
});

test("a repeat of an old command or transaction stores nothing, and answers with today's events", async () => {
  const log = memoryLog();
  const [before, after] = [memoryApp(log), memoryApp(log)];
  const transact = (app, definition) =>
    app.transaction((tx) => tx.execute(definition, "c", "emit", [changed("b", 2)]), { commandId: "three" });
  const old = before.aggregate(OldCourse);
  const first = await old.execute("c", "emit", [changed("a", 1)], { commandId: "one" });
  const second = await old.execute("c", "emit", [viewed], { commandId: "two" });
  await transact(before, OldCourse);

  const courses = after.aggregate(Course);
  const [one, two] = await Promise.all(
    ["one", "two"].map((commandId) => courses.execute("c", "emit", [], { commandId })),
  );
  const state = STATE.slice(0, 2);
  expect(one).toMatchObject({ state, version: 1, position: first.position, events: [renamed("a"), resized(1)] });
  expect(two).toEqual({ state, version: 2, position: second.position, events: [] });
  expect(await transact(after, Course)).toMatchObject({ version: 3, events: [renamed("b"), resized(2)] });
  expect(await after.store.version("course", "c")).toBe(3);
  expect(unpackOutcome(JSON.parse(JSON.stringify(packOutcome(one))), "course", "c")).toEqual(one);
});

test("the snapshot fingerprint covers retired, and is the released one without it", () => {
  const fingerprint = (more) =>
    fingerprintOf(
      compiledAggregateOf(defineCourse({ Renamed: Title }, { initial: Array, evolve: { Renamed: Array.of }, ...more })),
    );
  expect([fingerprint({}), fingerprint({ retired: {} })]).toEqual(["1-b52e9574022191d0", "1-b52e9574022191d0"]);
  const others = [() => [], (title) => [renamed(title)]].map((Titled) => fingerprint({ retired: { Titled } }));
  expect(new Set([fingerprint({}), ...others]).size).toBe(3);
});

test("a load goes on from a snapshot whose last event is retired", async () => {
  const log = memoryLog();
  const options = { snapshots: { every: 1 }, cacheSize: 0 };
  const first = open(log);
  await append(first, HISTORY.slice(0, 1));
  await first.aggregate(Course, options).load("c");
  await first.close();
  const app = open(log);
  await append(app, HISTORY.slice(1));
  for (const _ of [1, 2, 3]) expect((await app.aggregate(Course, options).load("c")).state).toEqual(STATE);
  expect(app.lines).toEqual([]);
});

test("a page of history over HTTP never ends between two parts", async () => {
  const app = open();
  await append(app, [...HISTORY, viewed]);
  const handler = createHandler(app, { aggregates: [Course], feed: true });
  const get = async (path) => (await handler(new Request(`http://localhost${path}`))).json();
  const pages = [];
  for (let path = "/aggregates/course/c/events?limit=1"; path; ) {
    const { events, next } = await get(path);
    pages.push(events.map(({ type, part }) => `${type} ${part}`));
    path = next;
  }
  expect(pages).toEqual([["Renamed 0", "Resized 1"], ["Renamed 0"], ["Resized undefined"]]);
  expect(await get("/aggregates/course/c")).toEqual({ state: STATE, version: 5 });
  expect((await get("/events")).events).toMatchObject([...HISTORY, viewed]);
});

test("given takes a retired event with its schema version", async () => {
  await given(Course, [{ ...changed("a", 1), schemaVersion: 1 }])
    .when("emit", [])
    .thenState(STATE.slice(0, 2));
  await expect(
    given(Course, [changed("a", 1)])
      .when("emit", [])
      .thenState([]),
  ).rejects.toThrow("whose type is retired");
});

test("the error for an unknown event advises retired, which also comes before unknownEvents", async () => {
  const app = open();
  await append(app, [titled("a"), { type: "Lost" }]);
  const error = await app
    .aggregate(Course)
    .load("c")
    .catch((thrown) => thrown);
  expect(error).toMatchObject({ code: "UNKNOWN_EVENT", message: expect.stringContaining("say in retired") });
  expect(error.message).not.toContain("ignore");
  expect((await app.aggregate(retiring({}, { unknownEvents: "ignore" })).load("c")).state).toEqual([{ title: "a" }]);
});

test.each([
  ['"Renamed" is in both events and retired', { Renamed: () => [] }],
  ["a function, or { personal, convert }", { Changed: [] }],
  ["retired.Changed.convert", { Changed: { personal: ["title"] } }],
  ["an array of names", { Changed: { personal: "title", convert: () => [] } }],
  ["fields", { Changed: { fields: ["title"], convert: () => [] } }],
])("a bad entry in retired is refused: %s", (message, retired) => {
  expect(() => retiring(retired)).toThrow(message);
});

test.each([
  ["no such title", () => [renamed(JSON.parse("no such title"))]],
  ["To drop the event, return []", () => {}],
  ["must be synchronous", async () => Promise.reject(new Error("late"))],
  ["Result 1 is no object", () => [undefined]],
  ['has the type "Viewed", which is none of: Renamed, Checked', () => [viewed]],
  ['Result 2 ("Renamed") is invalid. title', () => [renamed("a"), renamed(1)]],
  ['has a field "title"', () => [{ type: "Renamed", title: "a" }]],
  ["schema is asynchronous", () => [{ type: "Checked", data: "a" }]],
])("a bad conversion fails the load: %s", async (message, Titled) => {
  const app = open();
  await append(app, titled("a"));
  const Bad = defineCourse({ Renamed: Title, Checked: z.string().refine(async () => true) }, { retired: { Titled } });
  const error = await app
    .aggregate(Bad)
    .load("c")
    .catch((thrown) => thrown);
  expect(error).toMatchObject({ code: "UNKNOWN_EVENT", message: expect.stringContaining("retired.Titled") });
  expect(error.message).toContain(message);
});
