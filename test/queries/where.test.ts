import { ContrailError, memoryViews } from "contrail-es";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { usePostgres } from "../../packages/postgres-views/test/database.js";
import { documentsOf } from "../../packages/projection/test/fixtures.js";
import { wrappedStorage } from "../../packages/projection/test/wrapped-storage.js";
import { plainQuery } from "../../packages/query/test/plain-query.js";
import { memoryApp, quickly } from "../../packages/subscription/test/fixtures.js";
import { openApp } from "../support/apps.js";
import { board, change, keysUpTo, post } from "./board.mjs";

const SEED = Number(process.env.QUERY_SEED ?? 1);
const postgres = usePostgres();

const color = fc.constantFrom("red", "blue", "1", 1, null);
const size = fc.integer({ min: 0, max: 5 });
const tag = fc.constantFrom("a", "b", "c", new Date(1));
const some = (fields) => fc.record(fields, { requiredKeys: [], noNullPrototype: true });
const set = some({ color, size, tags: fc.array(tag, { maxLength: 2 }) });
const condition = fc.oneof(
  color.map((color) => ({ color })),
  tag.map((has) => ({ tags: { has } })),
  fc.array(size, { maxLength: 3 }).map((sizes) => ({ size: { in: sizes } })),
  size.map((gt) => ({ size: { gt } })),
  color.map((not) => ({ color: { not } })),
);
const pair = fc.tuple(condition, condition);
const where = fc.oneof(
  condition,
  pair.map(([a, b]) => ({ ...a, ...b })),
  pair.map((or) => ({ or })),
);
const key = fc.subarray(keysUpTo(30), { minLength: 1, maxLength: 3 });
const oneIn = (count) => fc.integer({ min: 0, max: count * 1_000 }).map((n) => n % count === count - 1);
const step = fc
  .tuple(fc.oneof(fc.record({ key }), fc.record({ where })), set, oneIn(20), oneIn(50))
  .map(([target, set, deletes, isParked]) => ({ ...target, set, deletes, isParked }));

function plainFold(changes) {
  const documents = new Map();
  for (const data of changes) {
    for (const key of data.key ?? plainQuery(documents, { where: data.where }).map(({ key }) => key)) {
      const next = change(documents.get(key) ?? { marks: [] }, { data });
      if (next) documents.set(key, next);
      else documents.delete(key);
    }
  }
  return Object.fromEntries(documents);
}

/** Runs random events in rounds of all sizes, with restarts between them. Some are parked at first, and then retried. */
async function compareWithPlain(app, storage, partitions, indexes = []) {
  const changes = fc.sample(step, { seed: SEED + partitions, numRuns: 240 }).map((data, mark) => ({ ...data, mark }));
  let isFixed = false;
  const definition = board(
    (document, event) => {
      if (event.data.isParked && !isFixed) throw new Error("not yet");
      return change(document, event);
    },
    { indexes },
  );
  const start = () => app.project(definition, { storage, partitions, onError: () => "park", backoff: quickly });
  let view = await start();
  let from = 0;
  for (const to of [60, 61, 62, 63, 65, 68, 120, 121, 122, 125, 240]) {
    if (from % 60 === 0) {
      await view.stop();
      view = await start();
    }
    const written = await post(app, changes.slice(from, to), 40);
    const expected = plainFold(changes.slice(0, to).filter(({ isParked }) => !isParked));
    expect(await documentsOf(view, written)).toEqual(expected);
    from = to;
  }

  isFixed = true;
  const letters = await view.deadLetters.list();
  expect(letters.length).toBeGreaterThan(0);
  for (const { id } of letters) expect(await view.deadLetters.retry(id)).toBe(true);
  expect(await documentsOf(view)).toEqual(plainFold(changes));
}

/** Every seventh commit of several documents stores only half of them, and fails. */
function unreliableStorage() {
  let commits = 0;
  return wrappedStorage((table) => ({
    async commit(batch, wait) {
      if (batch.documents.length < 2 || ++commits % 7 > 0) return table.commit(batch, wait);
      // The wrong revision keeps the checkpoint from being written.
      await table.commit({ ...batch, documents: batch.documents.filter((_, at) => at % 2), revision: 2 ** 40 }, wait);
      throw new ContrailError("UNAVAILABLE", "The storage went away.");
    },
  }));
}

describe("events with a where give the documents of a plain fold", () => {
  test("in a bucket", async () => compareWithPlain(await openApp(), undefined, 3));
  test("in memory", () => compareWithPlain(memoryApp(), memoryViews(), 1));
  test("in a user's storage that fails in mid-commit", () => compareWithPlain(memoryApp(), unreliableStorage(), 2));
  test("in PostgreSQL", async () => {
    const { storage } = postgres.open();
    await compareWithPlain(await openApp(), storage, 2, [["color"], ["tags"]]);
  });
});

test("a where event runs the user's SQL once, and its retry is refused once a later event's SQL has run", async () => {
  const { storage, schema, rows } = postgres.open();
  const app = await openApp();
  let isFixed = false;
  const definition = board((document, event) => {
    if (event.data.mark === "bad" && !isFixed) throw new Error("not yet");
    return change(document, event);
  });
  const view = await app.project(definition, {
    storage,
    onError: () => "park",
    onBuild: (sql) => sql.query(`CREATE TABLE ${schema}.marks (id serial, mark text)`),
    inTransaction: {
      Changed: (sql, { data }) => sql.query(`INSERT INTO ${schema}.marks (mark) VALUES ($1)`, [data.mark]),
    },
  });
  const changes = [
    { key: ["a", "b"], mark: "made" },
    { where: {}, mark: "all" },
    { where: {}, mark: "bad" },
    { key: "c", mark: "later" },
  ];
  await view.waitFor((await post(app, changes)).after);
  isFixed = true;
  const [{ id }] = await view.deadLetters.list();
  expect(await view.deadLetters.retry(id)).toBe(false);
  expect((await view.deadLetters.list())[0].error).toMatch(/inTransaction has already run for the later event/);
  expect(await view.deadLetters.retry(id, { outOfOrder: true })).toBe(true);
  const marks = await rows(`SELECT mark FROM ${schema}.marks ORDER BY id`);
  expect(marks.map(({ mark }) => mark)).toEqual(["made", "all", "later", "bad"]);
});
