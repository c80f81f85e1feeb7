import assert from "node:assert/strict";
import { type PostgresTransaction, postgresViews } from "contrail-es/postgres";
import pg from "pg";

const pool = new pg.Pool();
assert.equal(postgresViews(pool).kind, "postgres");
// @ts-expect-error The shipped declarations must keep the types of `pg`, not decay to `any`.
assert.throws(() => postgresViews(new pg.Client()), { code: "INVALID_INPUT" });
await pool.end();

export async function count(sql: PostgresTransaction): Promise<number | undefined> {
  return (await sql.query<{ n: number }>("SELECT 1 AS n")).rows[0]?.n;
}
