import { defineAggregate, inMemory } from "contrail-es";
import * as v from "valibot";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { Account, Money } from "../../../test/support/account.js";
import { collect } from "../../../test/support/apps.js";
import { added, defineList, failure } from "./fixtures.js";

describe.each([
  [
    "zod",
    z.object({
      n: z
        .string()
        .refine((n) => n !== "bad")
        .transform(Number),
    }),
  ],
  [
    "async zod",
    z.object({
      n: z
        .string()
        .refine(async (n) => n !== "bad")
        .transform(Number),
    }),
  ],
  [
    "valibot",
    v.object({
      n: v.pipe(
        v.string(),
        v.check((n) => n !== "bad"),
        v.transform(Number),
      ),
    }),
  ],
  [
    "async valibot",
    v.objectAsync({
      n: v.pipeAsync(
        v.string(),
        v.checkAsync(async (n) => n !== "bad"),
        v.transform(Number),
      ),
    }),
  ],
])("with %s", (_name, schema) => {
  const { List } = defineList({
    events: { Added: schema },
    commands: { double: schema, pass: z.any() },
    decide: { double: (_state, { n }) => [added({ n: String(n + n) })], pass: (_state, data) => [added(data)] },
  });

  test("decide and evolve get what the schemas return", async () => {
    const lists = inMemory().aggregate(List);
    expect((await lists.execute("a", "double", { n: "2" })).state).toEqual({ items: [{ n: 4 }] });
    const loaded = await lists.load("a");
    await loaded.raise("Added", { n: "5" });
    expect((await lists.save(loaded)).state).toEqual({ items: [{ n: 4 }, { n: 5 }] });
  });

  test("an invalid command or event is refused with its path, and nothing is stored", async () => {
    const app = inMemory();
    const lists = app.aggregate(List);
    await expect(lists.execute("a", "double", { n: "bad" })).rejects.toMatchObject({
      code: "INVALID_INPUT",
      issues: [{ path: ["n"] }],
    });
    await expect(lists.execute("a", "pass", { n: "bad" })).rejects.toEqual(failure("INVALID_INPUT", /Added/));
    const loaded = await lists.load("a");
    await expect(async () => loaded.raise("Added", { n: "bad" })).rejects.toEqual(failure("INVALID_INPUT"));
    expect(await app.store.version("list", "a")).toBe(0);
  });
});

test("old events are upcast step by step on every read, and new ones are stored at the last schema version", async () => {
  const app = inMemory();
  await app.store.append("list", "a", [added("1"), { ...added(2), schemaVersion: 2 }], { expectedVersion: 0 });
  const lists = app.aggregate(defineList({ upcast: { Added: [Number, (n) => ({ n })] } }).List);
  const items = [{ n: 1 }, { n: 2 }, { n: 3 }];
  expect((await lists.execute("a", "add", { n: 3 })).state).toEqual({ items });
  expect((await collect(lists.read("a"))).map((event) => event.data)).toEqual(items);
  expect(await lists.fold("a", 0, (sum, { data }) => sum + data.n)).toBe(6);
  expect((await collect(app.store.read("list", "a"))).map((event) => event.schemaVersion)).toEqual([1, 2, 3]);
  await expect(app.aggregate(defineList().List).load("a")).rejects.toEqual(
    failure("UNKNOWN_EVENT", /schema version 2/),
  );
});

test("an upcast that throws names the event", async () => {
  const app = inMemory();
  await app.store.append("list", "a", [added("{")], { expectedVersion: 0 });
  const lists = app.aggregate(defineList({ upcast: { Added: [JSON.parse] } }).List);
  await expect(lists.load("a")).rejects.toEqual(failure("UNKNOWN_EVENT", /"Added" at version 1.*upcast/));
});

test("an unknown event is an error that names it, unless the definition ignores it", async () => {
  const app = inMemory();
  await app.store.append("list", "a", [added(1), { type: "Renamed" }], { expectedVersion: 0 });
  const strict = app.aggregate(defineList().List);
  const unknown = failure("UNKNOWN_EVENT", /Renamed/);
  await expect(strict.execute("a", "add", 2)).rejects.toEqual(unknown);
  await expect(collect(strict.read("a"))).rejects.toEqual(unknown);
  const lenient = app.aggregate(defineList({ unknownEvents: "ignore" }).List);
  expect(await lenient.execute("a", "add", 2)).toMatchObject({ version: 3, state: { items: [1, 2] } });
  expect((await collect(lenient.read("a"))).map((event) => event.version)).toEqual([1, 3]);
});

test.each([
  [{ name: "" }, /type/],
  [{ initial: {} }, /initial/],
  [{ events: { Added: {} } }, /Standard Schema/],
  [{ evolve: {} }, /evolve\.Added/],
  [{ events: { Other: Money } }, /"Added", which is not in its events/],
  [{ decide: undefined }, /decide\.add/],
  [{ upcast: { Added: [1] } }, /upcast\.Added/],
  [{ upcast: { Other: [] } }, /Other/],
  [{ unknownEvents: "skip" }, /unknownEvents/],
  [{ snapshotVersion: 0 }, /snapshotVersion/],
  [{ evolves: {} }, /evolves/],
])("bad definition %# is refused with its cause", (overrides, cause) => {
  expect(() => defineList(overrides)).toThrow(failure("INVALID_INPUT", cause));
});

test("what is no definition is refused", () => {
  expect(() => defineAggregate()).toThrow(failure("INVALID_INPUT"));
  expect(() => inMemory().aggregate({ ...Account })).toThrow(failure("INVALID_INPUT", /defineAggregate/));
});

test.each([
  { cacheSize: -1 },
  { maxRetries: 1.5 },
  { commandIdWindow: 0 },
  { snapshots: {} },
  { snapshots: true },
  { snapshots: { every: 0 } },
  { cache: 1 },
])("the aggregate options %j are refused", (options) => {
  expect(() => inMemory().aggregate(Account, options)).toThrow(failure("INVALID_INPUT", Object.keys(options)[0]));
});

test.each([
  ["an empty id", (lists) => lists.execute("", "add", 1)],
  ["an unknown command", (lists) => lists.execute("a", "toString", 1)],
  ["a misspelt option", (lists) => lists.execute("a", "add", 1, { expectVersion: 1 })],
  ["a negative expectedVersion", (lists) => lists.execute("a", "add", 1, { expectedVersion: -1 })],
  ["an empty commandId", (lists) => lists.execute("a", "add", 1, { commandId: "" })],
  ["metadata that is no object", (lists) => lists.execute("a", "add", 1, { metadata: [] })],
  ["a decision that is no array", (lists) => lists.execute("a", "run", () => added(1))],
  ["a decision of an unknown event", (lists) => lists.execute("a", "run", () => [{ type: "Other" }])],
  ["a decision with a stray field", (lists) => lists.execute("a", "run", () => [{ type: "Added", n: 1 }])],
  ["a load by both version and time", (lists) => lists.load("a", { version: 1, at: new Date() })],
  ["a load at an invalid date", (lists) => lists.load("a", { at: new Date("") })],
  ["a save of what was not loaded", (lists) => lists.save({ state: {}, version: 0 })],
  ["a fold with no step", (lists) => lists.fold("a", 0)],
  ["a read with an unknown option", (lists) => collect(lists.read("a", { from: 1 }))],
])("%s is refused, and nothing is stored", async (_name, call) => {
  const app = inMemory();
  await expect(call(app.aggregate(defineList().List))).rejects.toEqual(failure("INVALID_INPUT"));
  expect(await collect(app.store.readAll())).toEqual([]);
});
