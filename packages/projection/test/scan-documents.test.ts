import { filterFrom, orderFrom } from "@contrail-es/query";
import { expect, test } from "vitest";
import { scanCount, scanFirst } from "../src/reading/scan-documents.js";

const WAIT = { timeoutMs: 1_000 };
const filter = filterFrom({ n: { gte: 0 } });

/** A table whose reader meets these writes, each a key and its number. No number is a deletion. */
const tableOf = (writes) =>
  async function* () {
    const documents = writes.map(([key, n]) => ({ key, json: n === undefined ? undefined : JSON.stringify({ n }) }));
    yield { documents, checkpoints: [], isCaughtUp: true };
  };
const hundred = Array.from({ length: 100 }, (_, n) => [`${"k".repeat(n)}${n}`, n]);
const keyOf = (n) => hundred[n][0];
const changes = [[keyOf(0), 500], [keyOf(1)], [keyOf(2), -1], [keyOf(99), 99]];

test.each([3, 1_000])("a count that remembers %i keys takes each document once, as it last was", async (maxKeys) => {
  expect(await scanCount(tableOf([...hundred, ...changes]), filter, WAIT, maxKeys)).toBe(98);
});

test("a scan whose first documents move away meanwhile gives fewer, and skips none", async () => {
  const query = { filter, order: orderFrom({ n: "asc" }), startAfter: undefined, limit: 5 };
  const { documents, next } = await scanFirst(tableOf([...hundred, ...changes]), query, WAIT);
  expect(documents.map(({ value }) => value)).toEqual([{ n: 3 }, { n: 4 }]);
  expect(next).toEqual({ key: keyOf(4), values: [4] });
});
