import { deepStrictEqual } from "node:assert";
import { runInNewContext } from "node:vm";
import fc from "fast-check";
import { expect, test } from "vitest";
import { key, storable } from "../../../test/fuzz/inputs.js";
import { copy } from "../src/values/copy.js";
import { flatten } from "../src/values/flatten.js";
import { deserialize, revive, serialize } from "../src/values/revive.js";

const seeded = { seed: 1, numRuns: 300 };

const objectsIn = (value) => {
  if (typeof value !== "object" || value === null) return [];
  const inside = value instanceof Map || value instanceof Set ? [...value].flat() : Object.values(value);
  return [value, ...inside.flatMap(objectsIn)];
};

test("a copy equals its original and shares no object with it", () => {
  fc.assert(
    fc.property(storable, (value) => {
      const copied = copy(value);
      deepStrictEqual(copied, value);
      const originals = new Set(objectsIn(value));
      expect(objectsIn(copied).filter((object) => originals.has(object))).toEqual([]);
    }),
    seeded,
  );
});

test("a copy shares an instance of a class, and says so", () => {
  const url = new URL("nats://localhost");
  let instances = 0;
  expect(copy({ url }, () => instances++).url).toBe(url);
  expect(instances).toBe(1);
});

test("plain data is neither copied nor given a type table", () => {
  const value = { list: [1, "2020-01-01T00:00:00.000Z", { yes: true, nothing: null }] };
  expect(flatten(value, () => "It").json).toBe(value);
  expect(flatten(value, () => "It").types).toBeUndefined();
});

test("values from another realm are stored like any other", () => {
  const foreign = runInNewContext("({ list: [new Date(5), new Map([[1, new Set([2])]]), new Uint8Array([3])] })");
  const list = [new Date(5), new Map([[1, new Set([2])]]), new Uint8Array([3])];
  expect(deserialize(serialize(foreign, "It"))).toStrictEqual({ list });
});

test("a key named __proto__ stays data", () => {
  const value = Object.fromEntries([["__proto__", { at: new Date(0) }]]);
  for (const result of [copy(value), deserialize(serialize(value, "It"))]) {
    expect(Object.getPrototypeOf(result)).toBe(Object.prototype);
    expect(Object.entries(result)).toEqual([["__proto__", { at: new Date(0) }]]);
  }
});

test.each([
  [["__proto__", "marked"]],
  [["constructor", "prototype", "marked"]],
  [["list", "__proto__", "marked"]],
  [["list", "length"]],
  [["list", 5]],
  [[["__proto__"], "marked"]],
])("a type table that names %j is refused, and reaches no prototype", (path) => {
  expect(() => revive({ list: [] }, [[path, "undefined"]])).toThrow("not in the value");
  expect("marked" in []).toBe(false);
});

test("a value that cannot come back is refused with its path, however deep it lies", () => {
  const unstorable = fc.constantFrom(
    ...[() => {}, Symbol("s"), NaN, Infinity, new Date(NaN), /x/, new Error("e"), new Float32Array(1)],
    ...[new (class List extends Array {})(), { [Symbol("s")]: 1 }],
  );
  fc.assert(
    fc.property(unstorable, fc.array(fc.oneof(key, fc.constant(0)), { maxLength: 5 }), (bad, path) => {
      const value = path.reduceRight((inner, step) => (step === 0 ? [inner] : { [step]: inner }), bad);
      const issues = [{ path, message: expect.stringContaining("cannot be stored") }];
      expect(() => flatten(value, () => "It")).toThrow(expect.objectContaining({ code: "INVALID_INPUT", issues }));
    }),
    seeded,
  );
});

test("a cycle is refused with its path, but one object in two places is not", () => {
  const shared = { items: [] };
  expect(deserialize(serialize([shared, shared], "It"))).toEqual([shared, shared]);
  shared.items.push(shared);
  expect(() => flatten(shared, () => "It")).toThrow("at items[0]");
  expect(() => copy(shared)).toThrow(expect.objectContaining({ code: "LIMIT_EXCEEDED" }));
});

test("a snapshot's text keeps NaN and the infinities", () => {
  expect(deserialize(serialize([NaN, Infinity, -Infinity], "It"))).toEqual([NaN, Infinity, -Infinity]);
});
