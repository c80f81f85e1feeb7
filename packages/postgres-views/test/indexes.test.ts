import { randomBytes } from "node:crypto";
import { memoryLog } from "contrail-es";
import { describe, expect, onTestFinished, test } from "vitest";
import { board, change, post } from "../../../test/queries/board.mjs";
import { recordingLogger } from "../../../test/support/apps.js";
import { keysIn, numbered, put, shelf } from "../../projection/test/shelf.js";
import { eventually, memoryApp } from "../../subscription/test/fixtures.js";
import { indexesIn, untilIndexed, usePostgres } from "./database.js";

const postgres = usePostgres();
const wait = { timeoutMs: 10_000 };
const VIEW = { namespace: "n", name: "things", version: 1 };
const [BY_A, BY_B] = [[["a"]], [["b"]]];
const withA = (value) => ({ filter: { op: "in", field: ["a"], values: [value] }, indexes: [BY_A] });
const warningsOf = (logger) => logger.lines.filter((line) => line.startsWith("warn"));

async function openTable(options) {
  const database = postgres.open(options);
  return { ...database, table: await database.storage.open(VIEW, "b", wait) };
}

function write(table, partition, value) {
  const documents = [{ key: `k${partition}`, json: JSON.stringify(value), position: "p", revision: 0 }];
  return table.commit({ partition, documents, checkpoint: "c", revision: 0 }, wait);
}

/** Keeps a transaction open, for which an index that is being made has to wait. Gives the function that ends it. */
async function holdIndexesUp({ pool, schema }, mode = "ROW EXCLUSIVE") {
  const client = await pool.connect();
  onTestFinished(() => client.release(true));
  await client.query(`BEGIN; LOCK ${schema}.view_rows IN ${mode} MODE`);
  return () => client.query("COMMIT");
}

/** Collects the plan of each query and count, in the transaction that then runs it. */
function recordPlans(pool) {
  const plans = [];
  pool.on("connect", (client) => {
    const query = client.query.bind(client);
    const explained = async (text, values) => {
      plans.push((await query(`EXPLAIN ${text}`, values)).rows.map((row) => row["QUERY PLAN"]).join("\n"));
      return query(text, values);
    };
    client.query = (text, ...rest) => (/ AS (uncut|count) FROM/.test(text) ? explained : query)(text, ...rest);
  });
  return plans;
}

/** A role that may read and write the tables of a schema, but not change or add to the schema. */
async function openAsWeakRole({ url, schema, rows }) {
  const [role, password] = [`${schema}_weak`, randomBytes(12).toString("hex")];
  await rows(`CREATE ROLE ${role} LOGIN PASSWORD '${password}'; GRANT USAGE ON SCHEMA ${schema} TO ${role};
    GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA ${schema} TO ${role}`);
  return postgres.open({ schema, connectionString: url.replace(/\/\/.*@/, `//${role}:${password}@`) });
}

const dropFunctions = ({ rows, schema }) =>
  rows(`DROP FUNCTION ${schema}.view_field_key_v1, ${schema}.view_element_keys_v1`);

test("a query that warns of a scan reads only its page once the view has the index that the warning names", async () => {
  const [logger, database] = [recordingLogger(), postgres.open()];
  const [app, plans, { storage }] = [memoryApp(memoryLog(), logger), recordPlans(database.pool), database];
  const course = (n) => ({ team: n % 100, created: new Date(n), tags: [`t${n % 500}`, "all"] });
  const plain = await app.project(shelf(), { storage });
  await plain.waitFor((await put(app, numbered(5_000, course))).after);
  const query = { where: { team: 7 }, orderBy: { created: "desc" }, limit: 2 };
  for (let times = 0; times < 2; times++) expect(keysIn(await plain.query(query))).toEqual(["k4907", "k4807"]);
  expect(warningsOf(logger)).toEqual([
    'warn: A query of shelf@1 had to scan 5000 documents. Add ["team", "created"] to its indexes.',
  ]);
  await plain.stop();

  const examined = [];
  const open = async (...call) => {
    const table = await storage.open(...call);
    const noting = (method) => async (query, wait) => {
      const answer = await method(query, wait);
      examined.push(answer.examined);
      return answer;
    };
    return { ...table, query: noting(table.query), count: noting(table.count) };
  };
  const view = await app.project(shelf({ indexes: [["team", "created"], ["tags"]] }), {
    storage: { ...storage, open },
  });
  await untilIndexed(database, 2);
  plans.length = 0;
  const { cursor } = await view.query(query);
  expect(keysIn(await view.query({ ...query, cursor }))).toEqual(["k4707", "k4607"]);
  expect(await view.count({ where: { team: 7, created: { lt: new Date(1_000) } } })).toBe(10);
  expect(await view.count({ where: { tags: { has: "t3" } } })).toBe(10);
  expect(await view.count({ where: { or: [{ team: 7 }, { tags: { has: "t3" } }] } })).toBe(60);

  expect(plans).toHaveLength(5);
  for (const plan of plans) {
    expect(plan).toMatch(/Index Scan.* view_rows_[0-9a-f]{32}_.*\n +Index Cond/);
    expect(plan).not.toMatch(/Seq Scan|view_rows_pkey|-> {2}Sort/);
  }
  // PostgreSQL sorts ties by key in groups of 32 rows.
  expect(Math.max(...examined.slice(0, 4))).toBeLessThan(40);
  expect(examined[4]).toBeLessThan(100);
});

test("a query that no index serves names the index to add if it runs out of time", async () => {
  const database = await openTable();
  await holdIndexesUp(database, "ACCESS EXCLUSIVE");
  const query = { ...withA(1), order: [{ field: ["b"], descending: false }], limit: 1, indexes: [] };
  const errorOf = (answer) => answer.catch(({ code, message }) => `${code}: ${message}`);
  const soon = { timeoutMs: 100 };
  expect(await errorOf(database.table.query(query, soon))).toMatch(/^TIMEOUT.*Add \["a", "b"\] to its indexes/);
  expect(await errorOf(database.table.count(query, soon))).toMatch(/^TIMEOUT.*Add \["a"\] to its indexes/);
  expect(await errorOf(database.table.count(withA(1), soon))).toMatch(/^TIMEOUT(?!.*index)/);
});

describe("an index", () => {
  test("is made while commits, queries and the first start of another process go on", async () => {
    const database = await openTable();
    const { table, schema } = database;
    const release = await holdIndexesUp(database);
    const rivals = await Promise.all([1, 2, 3].map(() => openTable({ schema })));
    const creating = rivals.map((rival) => rival.table.createIndexes([BY_A], wait));
    await eventually(async () => expect(await indexesIn(database)).toEqual({ ready: [], all: 1 }));
    await write((await openTable({ schema })).table, 0, { a: 1 });
    expect(await table.count(withA(1), wait)).toMatchObject({ count: 1 });
    await release();
    await Promise.all(creating);
    await untilIndexed(database, 1);
    expect(await table.count(withA(1), wait)).toEqual({ count: 1, examined: 1 });
  });

  test("that a killed connection left invalid is made again", async () => {
    const database = await openTable();
    const { table, rows } = database;
    await write(table, 0, { a: 1 });
    const release = await holdIndexesUp(database);
    const ending = new AbortController();
    const creating = table.createIndexes([BY_A], { ...wait, signal: ending.signal });
    await eventually(async () => expect(await indexesIn(database)).toEqual({ ready: [], all: 1 }));
    ending.abort();
    await expect(creating).rejects.toMatchObject({ code: "ABORTED" });
    const building = "FROM pg_stat_activity WHERE query LIKE 'CREATE INDEX CONCURRENTLY%'";
    await eventually(async () => expect(await rows(`SELECT pg_terminate_backend(pid) ${building}`)).toEqual([]));
    await release();
    expect(await indexesIn(database)).toEqual({ ready: [], all: 1 });
    await table.createIndexes([BY_A], wait);
    await untilIndexed(database, 1);
    expect(await table.count(withA(1), wait)).toEqual({ count: 1, examined: 1 });
  });

  test("takes eight fields of long and odd names, with long values in them all", async () => {
    const [app, database] = [memoryApp(), postgres.open()];
    const random = (bytes) => randomBytes(bytes).toString("base64");
    const fields = Array.from({ length: 8 }, () => `'); DROP TABLE view_rows; -- $1 \\ \0 \ud800 ${random(60)}`);
    const view = await app.project(shelf({ indexes: [fields] }), { storage: database.storage });
    await untilIndexed(database, 1);
    const [key, value] = [random(6_000), Object.fromEntries(fields.map((field) => [field, random(6_000)]))];
    const lists = Object.fromEntries(fields.map((field) => [field, [value[field]]]));
    const written = await put(app, { [key]: value, lists, other: { ...value, [fields[7]]: `${value[fields[7]]}.` } });
    expect(keysIn(await view.query({ where: value, ...written }))).toEqual([key]);
    expect(keysIn(await view.query({ where: { [fields[3]]: { has: value[fields[3]] } } }))).toEqual(["lists"]);
  });

  test("is kept right by a writer that knows nothing of it, in tables from before there were queries", async () => {
    const database = await openTable();
    const { table, rows, schema } = database;
    await dropFunctions(database);
    await write(table, 0, { a: 1 });
    expect(await table.count(withA(1), wait)).toMatchObject({ count: 1 });
    await table.createIndexes([BY_A], wait);
    await rows(`UPDATE ${schema}.view_rows SET json = '{"a":"2"}', notes = '{"format":1,"types":[[["a"],"bigint"]]}'`);
    expect(await table.count(withA(2), wait)).toEqual({ count: 1, examined: 1 });
    expect(await table.count(withA(1), wait)).toMatchObject({ count: 0 });
  });

  test("that only another release declares is dropped once none has declared it for a day", async () => {
    const database = await openTable();
    const { table: older, rows, schema } = database;
    const { table: newer } = await openTable({ schema });
    const age = async (names, hours) => {
      const time = new Date(Date.now() - hours * 3_600_000).toISOString();
      for (const name of names) await rows(`COMMENT ON INDEX ${schema}.${name} IS 'Last declared at ${time}'`);
    };
    await older.createIndexes([BY_A], wait);
    const old = await untilIndexed(database, 1);
    await newer.createIndexes([BY_B], wait);
    const both = await untilIndexed(database, 2);

    await age(old, 25);
    await older.createIndexes([BY_A], wait);
    await newer.createIndexes([BY_B], wait);
    await age(both, 23);
    await newer.createIndexes([BY_B], wait);
    expect((await indexesIn(database)).ready).toEqual(both);
    await age(both, 25);
    await newer.createIndexes([BY_B], wait);
    expect((await indexesIn(database)).ready).toEqual(both.filter((name) => !old.includes(name)));
  });

  test("goes with its build at a reset, and the new build gets its own", async () => {
    const [app, database] = [memoryApp(), postgres.open()];
    const view = await app.project(shelf({ indexes: [["a"]] }), { storage: database.storage });
    const before = await untilIndexed(database, 1);
    await view.reset();
    await eventually(async () => {
      const { ready, all } = await indexesIn(database);
      expect([all, ready.filter((name) => !before.includes(name)).length]).toEqual([2, 2]);
    });
  });
});

describe("a role that may only read and write rows", () => {
  test("gets answers and one warning, until the owner has made the indexes", async () => {
    const [logger, owner] = [recordingLogger(), await openTable()];
    const { storage } = await openAsWeakRole(owner);
    const app = memoryApp(memoryLog(), logger);
    const view = await app.project(shelf({ indexes: [["a"]] }), { storage });
    expect(await view.count({ where: { a: 1 }, ...(await put(app, { x: { a: 1 }, y: { a: 2 } })) })).toBe(1);
    await eventually(() => expect(warningsOf(logger)).toEqual([expect.stringMatching(/indexes.*must be owner/)]));

    await owner.table.createIndexes([BY_A, BY_B], wait);
    const table = await storage.open(VIEW, "b", wait);
    await table.createIndexes([BY_A], wait);
    await write(table, 0, { a: 1 });
    expect(await table.count(withA(1), wait)).toEqual({ count: 1, examined: 1 });
    await storage.drop(VIEW, undefined, wait);
  });

  test("is told which right it lacks if the functions are missing, and still writes", async () => {
    const owner = await openTable();
    await dropFunctions(owner);
    const table = await (await openAsWeakRole(owner)).storage.open(VIEW, "b", wait);
    await table.createIndexes([], wait);
    await write(table, 0, { a: 1 });
    const refusal = { code: "UNAUTHORIZED", message: expect.stringContaining("Grant it CREATE on the schema") };
    await expect(table.count(withA(1), wait)).rejects.toMatchObject(refusal);
    await owner.table.count(withA(1), wait);
    expect(await table.count(withA(1), wait)).toMatchObject({ count: 1 });
  });

  test("builds a view with where events though the functions are missing", async () => {
    const owner = await openTable();
    await dropFunctions(owner);
    const [app, { storage }] = [memoryApp(), await openAsWeakRole(owner)];
    const start = () => app.project(board(change, { indexes: [["size"]] }), { storage });
    const first = await start();
    await first.waitFor((await post(app, [{ key: "a", set: { size: 1 }, mark: 1 }])).after);
    await first.stop();
    const view = await start();
    const written = await post(app, [{ where: { size: { gt: 0 } }, mark: 2 }]);
    expect(await view.get("a", written)).toEqual({ size: 1, marks: [1, 2] });
  });
});
