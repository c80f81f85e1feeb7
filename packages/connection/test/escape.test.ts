import fc from "fast-check";
import { expect, test } from "vitest";
import { escapeToken, unescapeToken } from "../src/index.js";

const runs = { seed: 1, numRuns: 2_000 };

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
