import { randomBytes } from "node:crypto";
import { postgresViews } from "contrail-es/postgres";
import pg from "pg";
import { afterAll, beforeAll, onTestFinished } from "vitest";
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
