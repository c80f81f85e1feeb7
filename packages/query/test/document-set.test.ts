import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import fc from "fast-check";
import { expect, test } from "vitest";
import { DocumentSet, filterFrom, indexesFrom, orderFrom, placeOf } from "../src/index.js";
import { document, INDEXES, key, query } from "./arbitraries.js";
import { plainQuery } from "./plain-query.js";

const checked = ({ where = {}, orderBy, limit }) => ({ filter: filterFrom(where), order: orderFrom(orderBy), limit });

test.each([1, 2])("every index gives the pages of a plain filter and sort, through changes (seed %i)", (seed) => {
  const sets = [[], INDEXES, ...INDEXES.map((index) => [index])].map(
    (indexes) => new DocumentSet(indexesFrom(indexes)),
  );
  // In this one, some documents are indexed late and others not at all.
  const late = new DocumentSet(indexesFrom(INDEXES));
  const plain = new Map();
  const change = fc.tuple(key, fc.option(document, { nil: undefined }));
  for (const [at, [key, value]] of fc.sample(change, { seed, numRuns: 1_200 }).entries()) {
    for (const set of sets) set.set(key, value);
    late[at % 3 === 0 ? "set" : "setUnindexed"](key, value);
    if (at % 100 === 0) late.indexNext(20);
    if (value === undefined) plain.delete(key);
    else plain.set(key, value);
  }
  expect([late.unindexed > 0, late.unindexed < late.size]).toEqual([true, true]);
  sets.push(late);
  const property = fc.property(query, (query) => {
    const expected = plainQuery(plain, query).map(({ key }) => key);
    const asked = checked(query);
    for (const set of sets) {
      const keys = [];
      for (let startAfter: unknown; keys.length < 60; ) {
        const { documents } = set.page({ ...asked, startAfter });
        keys.push(...documents.map(({ key }) => key));
        if (documents.length < query.limit) break;
        startAfter = placeOf(documents.at(-1), asked.order);
      }
      expect([keys.slice(0, 60).join(), set.count(asked.filter).count]).toEqual([
        expected.slice(0, 60).join(),
        expected.length,
      ]);
    }
  });
  fc.assert(property, { seed, numRuns: 150 });
  for (const set of sets) for (const key of plain.keys()) set.set(key, undefined);
  expect(sets.map(({ size, bytes }) => size + bytes)).toEqual(sets.map(() => 0));
});

const course = (n) => ({ tenant: n % 4, free: n % 2, created: new Date(n), tags: [`t${n % 500}`, "all"], n });

function courses(count, indexes) {
  const set = new DocumentSet(indexesFrom(indexes));
  for (let n = 0; n < count; n++) set.set(`k${n}`, course(n));
  return set;
}

test("an index spares a page the documents that it has no need of", () => {
  const set = courses(8_000, [["tenant", "created"], ["free", "tenant"], ["tags"], ["n"]]);
  const far = { values: [new Date(3_000)], key: "" };
  for (const [query, startAfter] of [
    [{}],
    [{ where: { tenant: 1 }, orderBy: { created: "desc" } }],
    [{ where: { tenant: 1 }, orderBy: { created: "desc" } }, far],
    [{ where: { tenant: 1, created: { lt: new Date(4_000), gt: new Date(2_000) } }, orderBy: { created: "asc" } }],
    [{ where: { tenant: { in: [1, 2] } }, orderBy: { created: "asc" } }],
    [{ orderBy: { free: "desc", tenant: "asc" } }],
    [{ where: { tenant: 3, tags: { has: "t7" } }, orderBy: { created: "desc" } }],
    [{ where: { or: [{ n: 5 }, { tags: { has: "t7" } }] } }],
  ]) {
    const { documents, examined } = set.page({ ...checked({ ...query, limit: 10 }), startAfter });
    expect([documents.length, examined <= 21], JSON.stringify({ query, examined })).toEqual([10, true]);
  }
});

test("a cursor keeps its place when the filter changes between pages", () => {
  const set = courses(200, [["tenant", "n"]]);
  const orderBy = { tenant: "asc", n: "asc" };
  const startAfter = { values: [1, 101], key: "k101" };
  const firstAfter = (tenant) => set.page({ ...checked({ where: { tenant }, orderBy, limit: 1 }), startAfter });
  expect([0, 1, 2].map((tenant) => firstAfter(tenant).documents[0]?.key)).toEqual([undefined, "k105", "k2"]);
});

test.each([
  ["flat documents", course],
  ["many small objects", (n) => ({ rows: Array.from({ length: 10 }, (_, at) => ({ at: at + n / 2 })) })],
  ["long text", (n) => ({ text: `${n} ${"日本語".repeat(100)}` })],
])("the estimate of memory is within a factor of two for %s", (_what, make) => {
  setFlagsFromString("--expose-gc");
  const heapUsed = () => runInNewContext("gc")() ?? process.memoryUsage().heapUsed;
  const [before, set] = [heapUsed(), new DocumentSet(indexesFrom([["tenant", "created"], ["tags"]]))];
  for (let n = 0; n < 10_000; n++) set.set(`k${n}`, structuredClone(make(n)));
  const ratio = (heapUsed() - before) / set.bytes;
  expect([ratio > 0.5, ratio < 2], String(ratio)).toEqual([true, true]);
});
