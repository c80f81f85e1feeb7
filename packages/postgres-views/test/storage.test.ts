import { spawn } from "node:child_process";
import { once } from "node:events";
import { defineProjection } from "contrail-es";
import { postgresViews } from "contrail-es/postgres";
import { viewStorageConformance } from "contrail-es/testing";
import pg from "pg";
import { describe, expect, onTestFinished, test } from "vitest";
import { append, Course, changed, titled, viewed } from "../../../test/retired/course.js";
import { openApp } from "../../../test/support/apps.js";
import { Counts, Speaker } from "./counting.mjs";
import { usePostgres } from "./database.js";

const postgres = usePostgres();
const wait = { timeoutMs: 10_000 };
const patiently = { timeout: 20_000 };
const VIEW = { namespace: "n", name: "things", version: 1 };
const batch = (key, more) => ({
  partition: 0,
  documents: [{ key, json: "1", notes: undefined, position: "p", revision: 0 }],
  checkpoint: "c",
  revision: 0,
  ...more,
});
const say = async (app, ...words) => {
  const events = words.map((word) => ({ type: "Said", data: { word } }));
  return (await app.store.append("speaker", "s", events, { expectedVersion: "any" })).position;
};

async function openTable(options) {
  const database = postgres.open(options);
  return { ...database, table: await database.storage.open(VIEW, "b", wait) };
}

/** A commit that stays open until `finish`. */
async function heldCommit(table, key) {
  let finish = () => {};
  let done = Promise.resolve();
  await new Promise((entered) => {
    const alongside = () =>
      new Promise((resolve) => {
        finish = resolve;
        entered();
      });
    done = table.commit(batch(key, { alongside }), wait);
  });
  return { finish, done };
}

describe("conformance", () => viewStorageConformance(test, () => postgres.open()));

describe("the tables", () => {
  test("are made once when many start at once, in a schema of any name", async () => {
    const schema = `My "views"; $1 --`;
    const all = await Promise.all(Array.from({ length: 8 }, () => openTable({ schema })));
    expect(await all[0].rows(`SELECT * FROM ${pg.escapeIdentifier(schema)}.view_format`)).toEqual([{ version: 1 }]);
    expect(await all[1].table.commit(batch("a"), wait)).toBeDefined();
  });

  test("are refused if their format is newer", async () => {
    const { schema, rows } = await openTable();
    await rows(`UPDATE ${schema}.view_format SET version = 2`);
    await expect(openTable({ schema })).rejects.toMatchObject({ code: "UNSUPPORTED_FORMAT" });
  });

  test("keep namespaces apart, and show documents to SQL, even those that jsonb cannot hold", async () => {
    const { schema, rows, table, storage } = await openTable();
    const json = JSON.stringify({ odd: "\0\ud800", fine: "\\u0000😀" });
    await table.commit(batch("", { documents: [{ ...batch("a\0").documents[0], json }] }), wait);
    await storage.drop({ ...VIEW, namespace: "other" }, undefined, wait);
    expect(await rows(`SELECT * FROM ${schema}.view_documents`)).toEqual([
      { ...VIEW, version: "1", key: "a\ufffd", value: { odd: "\ufffd\ufffd", fine: "\\u0000😀" }, position: "p" },
    ]);
  });

  test("need a pool, names that fit, and the right password", async () => {
    const { pool, url, storage } = postgres.open();
    await expect(storage.open({ ...VIEW, name: "a\0" }, "b", wait)).rejects.toMatchObject({ code: "INVALID_INPUT" });
    expect(() => postgresViews(new pg.Client(url))).toThrow(/a Pool from the pg package/);
    expect(() => postgresViews(pool, { shema: "a" })).toThrow(/no option/);
    expect(() => postgresViews(pool, { schema: "a".repeat(64) })).toThrow(/limit of 63/);
    const connectionString = url.replace("@", "wrong@");
    await expect(openTable({ connectionString })).rejects.toMatchObject({ code: "UNAUTHORIZED" });
  });
});

describe("a watch", () => {
  test("gives a write that commits after a later one", async () => {
    const { table } = await openTable();
    // The first commit of a build registers it, and all others wait for that.
    await table.writeCheckpoint(9, "c", 0, wait);
    const changes = (await table.watch(false, wait))[Symbol.asyncIterator]();
    const slow = await heldCommit(table, "slow");
    await table.commit(batch("quick", { partition: 1 }), wait);
    expect((await changes.next()).value).toMatchObject([{ key: "quick" }]);
    slow.finish();
    await slow.done;
    expect((await changes.next()).value).toMatchObject([{ key: "slow" }]);
  });

  test("shares a pool of one connection with the writer", async () => {
    const { table } = await openTable({ max: 1 });
    const next = (await table.watch(false, wait))[Symbol.asyncIterator]().next();
    await table.commit(batch("a"), wait);
    expect((await next).value).toMatchObject([{ key: "a" }]);
  });
});

describe("a commit", () => {
  const deferred = "CREATE TEMP TABLE t (n int UNIQUE DEFERRABLE INITIALLY DEFERRED); INSERT INTO t VALUES (1), (1)";
  const deadlock = "DO $$ BEGIN RAISE deadlock_detected; END $$";

  test.each([
    ["swallows an error", (sql) => sql.query("SELECT 1/0").catch(() => {}), "INVALID_INPUT", /division by zero/],
    ["breaks a deferred constraint", (sql) => sql.query(deferred), "INVALID_INPUT", /duplicate key/],
    ["rolls back", (sql) => sql.query("ROLLBACK"), "INVALID_INPUT", /ended the transaction/],
    ["loses a deadlock", (sql) => sql.query(deadlock), "UNAVAILABLE", /deadlock/],
    ["is cut off", (sql) => sql.query("SELECT pg_terminate_backend(pg_backend_pid())"), "UNAVAILABLE", /terminat/],
  ])("fails and keeps nothing if the handler %s", async (_, alongside, code, message) => {
    const { table } = await openTable({ max: 1 });
    const failure = { code, message: expect.stringMatching(message) };
    await expect(table.commit(batch("a", { alongside }), wait)).rejects.toMatchObject(failure);
    expect(await table.commit(batch("a"), wait)).toBeDefined();
  });

  test("refuses a query that comes after it", async () => {
    const { table } = await openTable();
    const kept = [];
    await table.commit(batch("a", { alongside: async (sql) => kept.push(sql) }), wait);
    expect(() => kept[0].query("SELECT 1")).toThrow(/transaction is over/);
  });

  test.each([1, 2])("gives up at its deadline or signal, with a pool of %i, and leaks no connection", async (max) => {
    const { table, pool } = await openTable({ max });
    const held = await heldCommit(table, "a");
    await expect(table.commit(batch("b"), { timeoutMs: 100 })).rejects.toMatchObject({ code: "TIMEOUT" });
    const ending = new AbortController();
    const waiting = table.commit(batch("b"), { ...wait, signal: ending.signal });
    ending.abort();
    await expect(waiting).rejects.toMatchObject({ code: "ABORTED" });
    held.finish();
    await held.done;
    await expect.poll(() => pool.totalCount - pool.idleCount + pool.waitingCount, patiently).toBe(0);
    expect(await table.read(["a", "b"], wait)).toMatchObject([{ key: "a" }]);
  });

  test("outlasts its deadline while the handlers make progress", async () => {
    const { table } = await openTable();
    const alongside = async (sql) => {
      for (let query = 0; query < 12; query++) await sql.query("SELECT pg_sleep(0.1)");
    };
    expect(await table.commit(batch("a", { alongside }), { timeoutMs: 1_000 })).toBeDefined();
  });

  test("of a frozen process lets go of its locks", async () => {
    const { table, url, schema } = await openTable();
    const program = `
      import pg from "pg";
      import { postgresViews } from "contrail-es/postgres";
      const [url, schema, view, batch] = JSON.parse(process.argv[1]);
      const storage = postgresViews(new pg.Pool({ connectionString: url }), { schema });
      const table = await storage.open(view, "b", { timeoutMs: 10000 });
      const alongside = () => new Promise(() => process.stdout.write("in", () => process.kill(process.pid, "SIGSTOP")));
      await table.commit({ ...batch, alongside }, { timeoutMs: 1000 });`;
    const argument = JSON.stringify([url, schema, VIEW, batch("frozen")]);
    const child = spawn(process.execPath, ["--input-type=module", "-e", program, argument]);
    onTestFinished(() => void child.kill("SIGKILL"));
    await once(child.stdout, "data");
    expect(await table.commit(batch("a"), wait)).toBeDefined();
    expect(child.exitCode).toBeNull();
  });
});

describe("a view's own SQL", () => {
  async function project({ before = () => {}, definition = Counts, ...options } = {}) {
    const { schema, rows, storage } = postgres.open();
    const app = await openApp();
    const view = await app.project(definition, {
      storage,
      partitions: 3,
      backoff: { firstDelayMs: 10, maxDelayMs: 50 },
      onBuild: (sql) => sql.query(`CREATE TABLE IF NOT EXISTS ${schema}.said (word text); TRUNCATE ${schema}.said`),
      inTransaction: {
        async Said(sql, { data }) {
          await sql.query(`INSERT INTO ${schema}.said VALUES ($1)`, [data.word]);
          await before(sql, data.word);
        },
      },
      ...options,
    });
    const said = async () =>
      (await rows(`SELECT word FROM ${schema}.said ORDER BY 1`)).map(({ word }) => word).join("");
    return { app, view, said };
  }

  test("needs no key, initial or on in the definition, but then it must be there", async () => {
    const definition = defineProjection({ name: "said", from: [Speaker] });
    const { app, view, said } = await project({ definition });
    await view.waitFor(await say(app, ..."abca"));
    expect([await said(), (await view.list()).documents]).toEqual(["aabc", []]);
    await view.reset();
    await view.waitFor(await say(app, "d"));
    expect(await said()).toBe("aabcd");

    await expect(project({ definition, inTransaction: {} })).rejects.toThrow(/said would do nothing/);
    expect(() => defineProjection({ name: "said", from: [Speaker], on: {} })).toThrow(/key must be a function/);
  });

  test("runs once per event, through parking, a retry and a reset", async () => {
    let broken = true;
    const before = (sql, word) => broken && word === "c" && sql.query("SELECT 1/0");
    const { app, view, said } = await project({ before, onError: () => "park" });
    const after = await say(app, ..."abcdefab");
    await view.waitFor(after);
    expect([await said(), await view.get("c")]).toEqual(["aabbdef", undefined]);
    const [letter] = await view.deadLetters.list();
    expect(letter.error).toMatch(/division by zero/);

    broken = false;
    expect(await view.deadLetters.retry(letter.id)).toBe(true);
    expect([await said(), await view.get("c")]).toEqual(["aabbcdef", { count: 1 }]);

    await view.reset();
    await view.waitFor(await say(app, "g"));
    expect([await said(), await view.get("a")]).toEqual(["aabbcdefg", { count: 2 }]);
  });

  test("runs once for each part of a retired event, and for none while one of them fails", async () => {
    const [{ storage, schema, rows }, app] = [postgres.open(), await openApp()];
    let isBroken = true;
    async function insert(sql, { data }) {
      if (isBroken && data.seats === 1) throw new Error("not yet");
      await sql.query(`INSERT INTO ${schema}.parts VALUES ($1)`, [data.title ?? data.seats]);
    }
    const view = await app.project(defineProjection({ name: "parts", from: [Course] }), {
      storage,
      onBuild: (sql) => sql.query(`CREATE TABLE ${schema}.parts (value text)`),
      inTransaction: { Renamed: insert, Resized: insert },
      onError: () => "park",
    });
    const values = async () =>
      (await rows(`SELECT value FROM ${schema}.parts ORDER BY 1`)).map(({ value }) => value).join("");
    await append(app, changed("a", 1), "broken");
    await view.waitFor(await append(app, [changed("b", 2), viewed, titled("c")]));
    expect(await values()).toBe("2bc");
    isBroken = false;
    const [letter] = await view.deadLetters.list();
    expect(await view.deadLetters.retry(letter.id)).toBe(true);
    expect(await values()).toBe("12abc");
  });

  test("survives a restart of the database in mid-transaction, for which no event is blamed", async () => {
    const blamed = [];
    let entered = () => {};
    const inside = new Promise((resolve) => {
      entered = resolve;
    });
    let stall = true;
    const before = (sql, word) => {
      if (!stall || word !== "b") return;
      entered();
      return sql.query("SELECT pg_sleep(9)");
    };
    const { app, view, said } = await project({ before, onError: (failure) => blamed.push(failure) && "skip" });
    const after = await say(app, ..."abca");
    await inside;
    await postgres.restart(async () => {
      stall = false;
      await expect(view.get("a")).rejects.toMatchObject({ code: "UNAVAILABLE" });
    });
    await view.waitFor(after, { timeoutMs: 30_000 });
    expect([await said(), await view.get("a"), blamed]).toEqual(["aabc", { count: 2 }, []]);
  });
});
