import { deepStrictEqual } from "node:assert";
import { deserialize, revive, serialize } from "@contrail-es/runtime";
import fc from "fast-check";
import { expect } from "vitest";
import { inherited, storable, table } from "./inputs.js";
import { attempt, type Property } from "./property.js";

const BUILT_IN = [Object, Array, Function, Map, Set, Date].flatMap((maker) => [maker, maker.prototype]);
const builtInKeys = () => BUILT_IN.map((object) => Reflect.ownKeys(object).length);

export const values: Property[] = [
  {
    name: "any storable value comes back from its text as it went in, and is left untouched",
    runs: 300,
    holds: fc.property(fc.clone(storable, 2), ([value, twin]) => {
      deepStrictEqual(deserialize(serialize(value, "It")), twin);
      deepStrictEqual(value, twin);
    }),
  },
  {
    name: "no type table reaches a prototype, and __proto__ stays data",
    runs: 500,
    holds: fc.property(table(fc.oneof(inherited, fc.constantFrom("list", "at", 0, 1))), (types) => {
      const before = builtInKeys();
      const json = JSON.parse('{"__proto__":{"at":"1","__proto__":null},"list":[[1,2],null],"constructor":[]}');
      const inner = Object.values(json)[0];
      attempt(() => revive(json, types));
      expect(builtInKeys()).toEqual(before);
      for (const object of [json, inner]) {
        expect(Object.getPrototypeOf(object)).toBe(Object.prototype);
        expect(Object.hasOwn(object, "__proto__")).toBe(true);
      }
    }),
  },
  {
    name: "text is revived as bytes only if nothing of it is lost",
    runs: 300,
    holds: fc.property(fc.oneof(fc.base64String(), fc.string()), fc.constantFrom("bytes", "buffer"), (text, tag) => {
      const { value } = attempt(() => revive(text, [[[], tag]]));
      const whole = Buffer.from(text, "base64").toString("base64") === text;
      expect(value && Buffer.from(value).toString("base64")).toBe(whole ? text : undefined);
    }),
  },
];
