import { ContrailError, reject } from "contrail-es";
import { postgresViews } from "contrail-es/postgres";
import pg from "pg";
import { describe, expect, test } from "vitest";
import { openApp } from "../../../test/support/apps.js";
import { eventually, gate, memoryApp, quickly, reaches } from "../../subscription/test/fixtures.js";
import { Counts } from "./counting.mjs";
import { usePostgres } from "./database.js";

const postgres = usePostgres();
const say = async (app, ...words) => {
  const events = words.map((word) => ({ type: "Said", data: { word } }));
  return (await app.store.append("speaker", "s", events, { expectedVersion: "any" })).position;
};
const raising = (state) => `BEGIN RAISE 'on purpose' USING ERRCODE = '${state}'; END`;
const raise = (state) => (sql) => sql.query(`DO $$ ${raising(state)} $$`);
const atCommit = (state) => (sql) =>
  sql.query(`CREATE TEMP TABLE t (n int); CREATE FUNCTION pg_temp.f() RETURNS trigger LANGUAGE plpgsql AS $$ ${raising(state)} $$;
    CREATE CONSTRAINT TRIGGER c AFTER INSERT ON t INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION pg_temp.f();
    INSERT INTO t VALUES (1)`);
const afterSavepoint = (state, then) => async (sql) => {
  await sql.query("SAVEPOINT s");
  const error = await raise(state)(sql).catch((thrown) => thrown);
  await sql.query("ROLLBACK TO s");
  throw then(error);
};

/** A view whose SQL for the word "bad" is `state.fail`. */
async function failing(fail, app = memoryApp(), pool = {}) {
  const [state, database] = [{ fail }, postgres.open(pool)];
  const Said = (sql, { data }) => data.word === "bad" && state.fail?.(sql);
  const options = { storage: database.storage, inTransaction: { Said }, onError: () => "park", backoff: quickly };
  return { ...database, app, state, view: await app.project(Counts, options) };
}

describe("SQL that fails", () => {
  test.each([
    ["binds too few parameters", (sql) => sql.query("SELECT $1::int, $2::int", [1])],
    ["meets an extension's internal error", raise("XX000")],
    ["passes temp_file_limit", raise("53400")],
    ["names a file that is not there", raise("58P01")],
    [
      "meets a timeout of its own",
      (sql) => sql.query("SET LOCAL statement_timeout = 5").then(() => sql.query("SELECT pg_sleep(5)")),
    ],
    ["has a value that pg cannot send", (sql) => sql.query("SELECT $1::json", [{ big: 1n }])],
    ["fails at the commit", atCommit("XX000")],
    ["gets over a lock and then throws", afterSavepoint("55P03", () => new Error("a bug"))],
    ["throws what looks like an outage", () => Promise.reject(new ContrailError("UNAVAILABLE", "Not really."))],
    ["returns a rejection", () => reject("no")],
  ])("goes to onError if it %s", async (_, fail) => {
    const { app, view } = await failing(fail);
    await view.waitFor(await say(app, "bad", "good"));
    expect(await view.deadLetters.list()).toHaveLength(1);
    expect((await view.list()).documents).toEqual([{ key: "good", value: { count: 1 } }]);
  });

  test.each([
    ["the disk is full", raise("53100"), "LIMIT_EXCEEDED"],
    ["the disk is full at the commit", atCommit("53100"), "LIMIT_EXCEEDED"],
    [
      "an operator cancels it",
      (sql) => sql.query("SELECT pg_cancel_backend(pg_backend_pid()), pg_sleep(5)"),
      "TIMEOUT",
    ],
    ["a deadlock is wrapped", afterSavepoint("40P01", (cause) => new Error("failed", { cause })), "UNAVAILABLE"],
    [
      "an I/O fault is replaced",
      (sql) => raise("58030")(sql).catch(() => Promise.reject(new Error("?"))),
      "UNAVAILABLE",
    ],
  ])("is retried, and blames no event, if %s", async (_, fail, code) => {
    const { app, view, state } = await failing(fail);
    const after = await say(app, "bad");
    expect((await reaches(view, "blocked")).lastError.code).toBe(code);
    state.fail = undefined;
    expect(await view.get("bad", { after })).toEqual({ count: 1 });
  });
});

test("a pool that has ended, or has no password, is not taken for an outage", async () => {
  const { url } = postgres.open();
  const ended = new pg.Pool({ connectionString: url });
  await ended.end();
  await expect(memoryApp().project(Counts, { storage: postgresViews(ended) })).rejects.toMatchObject({
    code: "MISCONFIGURED",
  });
  const { storage } = postgres.open({ connectionString: url.replace(/:[^:@/]*@/, "@") });
  await expect(memoryApp().project(Counts, { storage })).rejects.toMatchObject({ code: "UNAUTHORIZED" });
});

test("a dead letter's SQL does not run after that of a later event with its key, unless it may be out of order", async () => {
  const app = memoryApp();
  const { storage, schema, rows } = postgres.open();
  let broken = true;
  const view = await app.project(Counts, {
    storage,
    onError: () => "park",
    onBuild: (sql) => sql.query(`CREATE TABLE ${schema}.latest AS SELECT 0 AS version`),
    inTransaction: {
      Said: (sql, { version }) =>
        sql.query(`UPDATE ${schema}.latest SET version = $1`, [broken && version === 1 ? "x" : version]),
    },
  });
  await view.waitFor(await say(app, "a", "a"));
  broken = false;
  const [{ id }] = await view.deadLetters.list();
  expect(await view.deadLetters.retry(id)).toBe(false);
  expect((await view.deadLetters.list())[0].error).toMatch(/refused.*inTransaction has already run/);
  expect(await rows(`TABLE ${schema}.latest`)).toEqual([{ version: 2 }]);
  expect(await view.deadLetters.retry(id, { outOfOrder: true })).toBe(true);
  expect(await rows(`TABLE ${schema}.latest`)).toEqual([{ version: 1 }]);
});

test("SQL that does not return shows in the status", async () => {
  const held = gate();
  const { app, view } = await failing(() => held.opened, await openApp({ timeoutMs: 1_000 }));
  const after = await say(app, "bad");
  expect((await reaches(view, "blocked")).lastError.code).toBe("TIMEOUT");
  held.open();
  expect(await view.get("bad", { after, timeoutMs: 10_000 })).toEqual({ count: 1 });
  await reaches(view, "running");
});

test("an idle view catches up after its tables are restored, truncated or dropped", async () => {
  const both = (statement) => ["checkpoints", "rows"].map((table) => statement.replaceAll("%", table)).join(";");
  const backUp = both("CREATE TABLE #.old_% AS TABLE #.view_%");
  const restore = both("DELETE FROM #.view_%; INSERT INTO #.view_% TABLE #.old_%");
  const losses = [
    restore,
    "TRUNCATE #.view_rows",
    "DROP TABLE #.view_rows CASCADE",
    "DROP TABLE #.view_builds, #.view_checkpoints CASCADE",
    "DROP SCHEMA # CASCADE",
  ];
  const expectCounts = (view, counts) =>
    eventually(async () => {
      expect([await view.get("a"), await view.get("bad")]).toEqual(counts.map((count) => ({ count })));
      expect(await view.status()).toMatchObject({ state: "running", lag: 0 });
      expect(await view.deadLetters.list()).toEqual([]);
    });

  // The parked event comes again in its turn, so its letter must go.
  const afterParking = losses.map(async (loss) => {
    const { app, view, state, schema, pool } = await failing(raise("22000"));
    await view.waitFor(await say(app, "a"));
    await pool.query(backUp.replaceAll("#", schema));
    await view.waitFor(await say(app, "a", "bad"));
    state.fail = undefined;
    await pool.query(loss.replaceAll("#", schema));
    await expectCounts(view, [2, 1]);
  });
  // The backup is at the same position, but from before the retry.
  const afterRetry = async () => {
    const { app, view, state, schema, pool } = await failing(raise("22000"));
    await view.waitFor(await say(app, "bad", "a"));
    await pool.query(backUp.replaceAll("#", schema));
    state.fail = undefined;
    await view.deadLetters.retry((await view.deadLetters.list())[0].id);
    await pool.query(restore.replaceAll("#", schema));
    await expectCounts(view, [1, 1]);
  };
  await Promise.all([...afterParking, afterRetry()]);
});

test("a read does not fail for a pooled connection that has died unnoticed", async () => {
  const { storage, pool } = postgres.open();
  const table = await storage.open({ namespace: "n", name: "things", version: 1 }, "b", { timeoutMs: 10_000 });
  pool.once("acquire", (client) => client.query("SELECT pg_terminate_backend(pg_backend_pid())").catch(() => {}));
  expect(await table.read(["a"], { timeoutMs: 10_000 })).toEqual([]);
});

test("a batch that the database has no room for is tried again smaller", async () => {
  const app = memoryApp();
  const after = await say(app, ..."a".repeat(40));
  const counts = new Map();
  const Said = (sql) => counts.set(sql, (counts.get(sql) ?? 0) + 1).get(sql) > 32 && raise("53200")(sql);
  const view = await app.project(Counts, { storage: postgres.open().storage, inTransaction: { Said } });
  expect(await view.get("a", { after })).toEqual({ count: 40 });
});
