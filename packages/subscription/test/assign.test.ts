import fc from "fast-check";
import { expect, test } from "vitest";
import { assign } from "../src/partitions/assign.js";

const name = fc.constantFrom(..."abcdefgh");
const holders = fc.array(fc.option(name, { nil: undefined }), { minLength: 1, maxLength: 64, size: "max" });
const members = fc.uniqueArray(name, { minLength: 1 });
const always = (check) => fc.assert(fc.property(holders, members, check), { seed: 1, numRuns: 300 });
const count = (owners, member) => owners.filter((owner) => owner === member).length;

test("every partition goes to a member, and shares differ by at most one", () =>
  always((held, live) => {
    const shares = live.map((member) => count(assign(held, live), member));
    expect(shares.reduce((a, b) => a + b)).toBe(held.length);
    expect(Math.max(...shares) - Math.min(...shares)).toBeLessThanOrEqual(1);
  }));

test("the order of the members does not matter, and a settled assignment stays", () =>
  always((held, live) => {
    const owners = assign(held, live);
    expect(assign(held, live.toReversed())).toEqual(owners);
    expect(assign(owners, live)).toEqual(owners);
  }));

test("no even assignment moves fewer partitions", () =>
  always((held, live) => {
    const share = Math.floor(held.length / live.length);
    const counts = live.map((member) => count(held, member));
    const extra = Math.min(held.length % live.length, counts.filter((one) => one > share).length);
    const kept = assign(held, live).filter((owner, partition) => owner === held[partition]);
    expect(kept).toHaveLength(counts.reduce((sum, one) => sum + Math.min(one, share), extra));
  }));

test("with no members, nobody is assigned", () => {
  expect(assign(["a", undefined], [])).toEqual([undefined, undefined]);
});
