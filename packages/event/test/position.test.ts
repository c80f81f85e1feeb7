import fc from "fast-check";
import { expect, test } from "vitest";
import { placeOf, positionAfter, positionAt, START } from "../src/position.js";

const place = fc.record({
  sequence: fc.oneof(fc.integer({ min: 1, max: 20 }), fc.integer({ min: 1, max: Number.MAX_SAFE_INTEGER - 1 })),
  index: fc.nat(9_999),
});
const textOf = ({ sequence, index }) => positionAt(sequence, index);

test("positions sort as strings in log order, and come apart again", () => {
  fc.assert(
    fc.property(fc.array(place), (places) => {
      const inLogOrder = places.toSorted((a, b) => a.sequence - b.sequence || a.index - b.index);
      const sorted = places.map(textOf).sort();
      expect(sorted.map((position) => placeOf(position))).toEqual(inLogOrder);
      expect(sorted.map(encodeURIComponent)).toEqual(sorted);
    }),
    { seed: 1 },
  );
});

test("the position after a commit lies between its events and the next commit's", () => {
  fc.assert(
    fc.property(place, (at) => {
      const ordered = [START, textOf(at), positionAfter(at.sequence), positionAt(at.sequence + 1, 0)];
      expect([...new Set(ordered)].sort()).toEqual(ordered);
    }),
    { seed: 1 },
  );
});

test.each(["", "1", 1, null, `${START}\n`, "ffffffffffffff-0000"])("%j is not a position", (text) => {
  expect(() => placeOf(text)).toThrow(expect.objectContaining({ code: "INVALID_INPUT" }));
});
