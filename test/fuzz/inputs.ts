import fc from "fast-check";

const anyUnit = fc.integer({ min: 0, max: 0xffff }).map((unit) => String.fromCharCode(unit));
const tricky = fc.constantFrom(...'=.*> 3Dd_/%"\\\n\0', "\ud83d", "\ude00", "\ufeff", "\ufffd", "\ud7ff", "日");

/** Any string, with lone surrogates and the marks that subjects, paths and JSON give a meaning. */
export const text = fc.oneof(fc.string({ unit: "binary" }), fc.string({ unit: fc.oneof(anyUnit, tricky) }));

/** Names that an object has before anyone gives it any. */
export const inherited = fc.constantFrom("__proto__", "constructor", "prototype", "toJSON", "length");

/** A key of an object. */
export const key = fc.oneof(fc.string(), inherited, fc.constantFrom("0", "value"));

/** Any value that an event can hold. */
export const { value: storable } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 4 },
    fc.constantFrom(null, undefined, true, -0, "\ud800", "2020-01-01T00:00:00.000Z"),
    fc.string({ unit: "binary" }),
    fc.double({ noNaN: true, noDefaultInfinity: true }),
    fc.bigInt(),
    fc.date({ noInvalidDate: true }),
    fc.uint8Array(),
    fc.uint8Array().map((bytes) => Buffer.from(bytes)),
    fc.array(tie("value"), { maxLength: 4 }),
    fc.array(tie("value"), { maxLength: 4 }).map((items) => new Set(items)),
    fc.array(fc.tuple(tie("value"), tie("value")), { maxLength: 3 }).map((pairs) => new Map(pairs)),
    fc.array(fc.tuple(key, tie("value")), { maxLength: 4 }).map(Object.fromEntries),
  ),
}));

/** The tags of a type table, and one that is none. */
export const tag = fc.constantFrom(..."date bigint bytes buffer set map undefined -0 number novel".split(" "));

/** A type table that is well-formed, and seldom fits. */
export const table = (steps) =>
  fc.array(fc.tuple(fc.array(steps, { maxLength: 3 }), tag), { minLength: 1, maxLength: 3 });

const rows = table(fc.oneof({ weight: 4, arbitrary: fc.constantFrom("data", "metadata") }, inherited, fc.nat(1)));
const junk = fc.oneof(
  fc.constantFrom(undefined, null, 0, -1, 1.5, 2, 2 ** 53, "", "?", [], {}, [null], [{}], { toString: 1 }),
  fc.jsonValue({ maxDepth: 2 }),
  rows,
  fc.constant([{ key: "k.1", fields: ["__proto__"], data: "" }]),
);

/** Every `[holder, key]` in a JSON value. */
const placesIn = (json) =>
  typeof json === "object" && json !== null
    ? Object.keys(json).flatMap((name) => [[json, name], ...placesIn(json[name])])
    : [];

/** JSON texts with a few characters, or a few values, changed. `fields` may be added to any of their objects. */
export function damaged(texts, fields) {
  const spliced = fc
    .tuple(texts, fc.nat(), fc.nat(3), fc.string({ maxLength: 3 }))
    .map(([text, at, cut, put]) => text.slice(0, at % text.length) + put + text.slice((at % text.length) + cut));
  const change = fc.tuple(fc.nat(), fc.option(fc.constantFrom(...fields), { freq: 2 }), junk);
  const changed = fc.tuple(texts, fc.array(change, { minLength: 1, maxLength: 2 })).map(([text, changes]) => {
    const json = JSON.parse(text);
    for (const [at, field, value] of changes) {
      const places = placesIn(json);
      const [holder, name] = places[at % places.length];
      const own = { value: structuredClone(value), enumerable: true, configurable: true };
      Object.defineProperty(holder, Array.isArray(holder) ? name : (field ?? name), own);
    }
    return JSON.stringify(json);
  });
  return fc.oneof(fc.json(), spliced, { weight: 6, arbitrary: changed });
}
