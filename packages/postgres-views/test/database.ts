import { randomBytes } from "node:crypto";
import { postgresViews } from "contrail-es/postgres";
import pg from "pg";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { type Postgres, startPostgres } from "../../../bench/src/postgres.js";
import { needs } from "../../../test/support/needs.js";
import { PROGRAMS } from "../../../test/support/programs.js";

/** One PostgreSQL for the calling file. On a machine without it, each test that calls `open` is left out. */
export function usePostgres() {
  let server: Postgres;
  beforeAll(async () => {
    if (PROGRAMS.postgres.find()) server = await startPostgres();
  });
  afterAll(() => server?.stop());

  return {
    restart: (meanwhile) => server.restart(meanwhile),
    /** A pool that ends with the test, and a storage in a new schema. */
    open({ schema = `s${randomBytes(6).toString("hex")}`, ...options } = {}) {
      if (!server) needs("postgres");
      const pool = new pg.Pool({ connectionString: server.url, ...options }).on("error", () => {});
      onTestFinished(() => pool.end());
      const rows = async (text, values) => (await pool.query(text, values)).rows;
      return { url: server.url, pool, schema, rows, storage: postgresViews(pool, { schema }) };
    },
  };
}

/** The indexes of builds in a schema, and how many of them are still being made. */
export async function indexesIn({ rows, schema }) {
  const found = await rows(
    `SELECT relname AS name, indisvalid AND attstattarget = 0 AS "isReady" FROM pg_index
     JOIN pg_class c ON c.oid = indexrelid JOIN pg_attribute ON attrelid = c.oid AND attnum = 1
     WHERE indrelid = to_regclass(quote_ident($1) || '.view_rows') AND indpred IS NOT NULL ORDER BY 1`,
    [schema],
  );
  return { ready: found.filter(({ isReady }) => isReady).map(({ name }) => name), all: found.length };
}

/** Waits until a schema has just this many declared indexes, each of which is two in PostgreSQL. Gives their names. */
export async function untilIndexed(database, declared) {
  const counts = () => indexesIn(database).then(({ ready, all }) => [ready.length, all]);
  await expect.poll(counts, { timeout: 15_000, interval: 20 }).toEqual([2 * declared, 2 * declared]);
  return (await indexesIn(database)).ready;
}
