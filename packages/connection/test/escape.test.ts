import fc from "fast-check";
import { expect, test } from "vitest";
import { escapeToken, unescapeToken } from "../src/index.js";

const runs = { seed: 1, numRuns: 2_000 };
const anyUnit = fc.integer({ min: 0, max: 0xffff }).map((unit) => String.fromCharCode(unit));
const tricky = fc.constantFrom(..."=.*> 3Dd_", "\ud83d", "\ude00", "\ufeff", "\ufffd", "\ud7ff", "日");
const text = fc.oneof(fc.string({ unit: "binary" }), fc.string({ unit: fc.oneof(anyUnit, tricky) }));

test("any string becomes one token that subjects and keys allow, and comes back", () => {
  const property = fc.property(text, (value) => {
    expect(escapeToken(value)).toMatch(/^[\w=-]+$/);
    expect(unescapeToken(escapeToken(value))).toBe(value);
  });
  fc.assert(property, runs);
});

test("letters, digits, - and _ appear as they are", () => {
  const property = fc.property(fc.stringMatching(/^[\w-]+$/), (value) => escapeToken(value) === value);
  fc.assert(property, runs);
});

test("other bytes appear in upper-case hex", () => {
  expect(["a.b", "=", "日", ""].map(escapeToken)).toEqual(["a=2Eb", "=3D", "=E6=97=A5", "="]);
});

test.each(["", "=41", "=2e", "=2", "a=", "=FF", "a.b", "=C0=AE", "=ED=A0=BD=ED=B8=80"])(
  "%j, which no string escapes to, is refused",
  (token) => expect(unescapeToken(token)).toBeUndefined(),
);
