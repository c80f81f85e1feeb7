import { inMemory, memoryViews } from "contrail-es";
import fc from "fast-check";
import { describe, expect, onTestFinished, test } from "vitest";
import { untilIndexed, usePostgres } from "../../packages/postgres-views/test/database.js";
import { put, shelf } from "../../packages/projection/test/shelf.js";
import { document, INDEXES, key, query } from "../../packages/query/test/arbitraries.js";
import { plainQuery } from "../../packages/query/test/plain-query.js";
import { openApp } from "../support/apps.js";

const postgres = usePostgres();
const SEED = Number(process.env.QUERY_SEED ?? 1);

/** Compares a view, with indexes and without, with a plain filter and sort of the same documents. */
async function compareWithPlain(app, storage, whenHalfWritten = () => {}) {
  const plain = new Map();
  const change = fc.tuple(key, fc.option(document));
  const changes = fc.sample(change, { seed: SEED, numRuns: 300 });
  for (const [key, value] of changes) value === null ? plain.delete(key) : plain.set(key, value);
  // An event cannot hold NaN or an infinity, so each names its document by number.
  const on = { Put: (_document, { data }) => structuredClone(changes[data.value][1]) };
  const definitions = [shelf({ name: "plain", on }), shelf({ name: "indexed", on, indexes: INDEXES })];
  const views = await Promise.all(definitions.map((definition) => app.project(definition, { storage })));
  let written = {};
  for (let from = 0; from < changes.length; from += 100) {
    const some = changes.slice(from, from + 100).map(([key], at) => [key, from + at]);
    written = await put(app, Object.fromEntries(some));
    for (const view of views) await view.count(written);
    if (from === 100) await whenHalfWritten();
  }

  const property = fc.asyncProperty(query, async ({ where, orderBy, limit }) => {
    const expected = plainQuery(plain, { where, orderBy });
    for (const view of views) {
      let page = await view.query({ where, orderBy, limit });
      const documents = [...page.documents];
      for (let pages = 1; page.cursor && pages < 3; pages++) {
        page = await view.query({ where, orderBy, limit, cursor: page.cursor });
        documents.push(...page.documents);
      }
      expect(documents.map(({ key }) => key)).toEqual(expected.slice(0, 3 * limit).map(({ key }) => key));
      expect(documents.slice(0, 5)).toStrictEqual(expected.slice(0, Math.min(5, 3 * limit)));
      expect([page.cursor !== undefined, await view.count({ where })]).toEqual([
        expected.length > 3 * limit,
        expected.length,
      ]);
    }
  });
  await fc.assert(property, { seed: SEED, numRuns: 60 });
}

function memoryApp() {
  const app = inMemory();
  onTestFinished(() => app.close());
  return app;
}

describe("queries give the answers of a plain filter and sort", () => {
  test("from a bucket", async () => compareWithPlain(await openApp(), undefined));
  test("from memory", () => compareWithPlain(memoryApp(), memoryViews()));

  test("from PostgreSQL, whose planner is made to use the indexes", () => {
    const database = postgres.open();
    return compareWithPlain(memoryApp(), database.storage, () => untilIndexed(database, INDEXES.length));
  });
});
