import fc from "fast-check";
import { expect, test } from "vitest";
import { ranked, SHARDS, shardOf } from "../src/membership/shards.js";

const settings = { seed: 7, numRuns: 40 };
const nodeIds = fc.uniqueArray(fc.string({ minLength: 1 }), { minLength: 2, maxLength: 8 });
const owners = (ids) =>
  Array.from(
    { length: SHARDS },
    (_, shard) =>
      ranked(
        shard,
        ids.map((nodeId) => ({ nodeId })),
      )[0].nodeId,
  );

test("each node's share of the shards is within four standard deviations of an even one", () => {
  const balanced = fc.property(nodeIds, (ids) => {
    const all = owners(ids);
    const even = SHARDS / ids.length;
    for (const id of ids)
      expect(Math.abs(all.filter((owner) => owner === id).length - even)).toBeLessThan(
        4 * Math.sqrt(even * (1 - 1 / ids.length)),
      );
  });
  fc.assert(balanced, settings);
});

test("a node that comes or goes moves only its own shards, in whatever order the nodes are known", () => {
  const minimal = fc.property(nodeIds, ([id, ...others]) => {
    const without = owners(others);
    const strays = owners([id, ...others.reverse()]).filter((owner, shard) => owner !== id && owner !== without[shard]);
    expect(strays).toEqual([]);
  });
  fc.assert(minimal, settings);
});

test("ids that differ only by a counter spread over all 256 shards", () => {
  const counts = Array(256).fill(0);
  for (let n = 0; n < 25_600; n++) counts[shardOf(`order-${n}`)]++;
  expect(counts).toHaveLength(256);
  expect(counts.filter((count) => count < 60 || count > 140)).toEqual([]);
});
