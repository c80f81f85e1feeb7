import type { ViewStorage } from "@contrail-es/event";
import { checkName, checkOptions, invalidInput } from "@contrail-es/runtime";
import type { Pool } from "pg";
import { buildId, dropBuilds } from "./build.js";
import { Database } from "./database/database.js";
import type { PostgresTransaction } from "./handler-sql.js";
import { sweepIndexes } from "./indexing/sweep-indexes.js";
import { postgresTable } from "./table.js";

// PostgreSQL cuts a longer name short, so that two schemas could get the same name.
const NAME_BYTES = 63;
const DOCUMENT_BYTES = 4 * 1024 * 1024;

/** The options of `postgresViews`. */
export interface PostgresViewsOptions {
  /** Where the tables go. It is created if it is missing. Defaults to `"contrail"`. */
  readonly schema?: string | undefined;
}

/**
 * Keeps views in PostgreSQL, each batch in one transaction with its checkpoint. The pool stays yours: listen for its
 * `error` events, and end it after the app is closed.
 *
 * @example
 * ```ts
 * import type { App, ProjectionDefinition } from "contrail-es";
 * import { postgresViews } from "contrail-es/postgres";
 * import pg from "pg";
 *
 * declare const app: App;
 * declare const Balances: ProjectionDefinition<number>;
 *
 * const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL });
 * pool.on("error", console.error);
 * const balances = await app.project(Balances, { storage: postgresViews(pool) });
 * console.log(await balances.get("alice"));
 * ```
 */
export function postgresViews(pool: Pool, options: PostgresViewsOptions = {}): ViewStorage<PostgresTransaction> {
  // A client has `connect` too, but all calls would share its one transaction.
  if (typeof pool?.connect !== "function" || typeof pool.totalCount !== "number")
    throw invalidInput("The pool of postgresViews", "a Pool from the pg package", pool);
  checkOptions("postgresViews", options, ["schema"]);
  const { schema = "contrail" } = options;
  checkName("schema", schema, NAME_BYTES);
  if (schema.includes("\0")) throw invalidInput("schema", "a name without NUL", schema);
  const database = new Database(pool, schema);

  return {
    kind: "postgres",
    shared: true,
    transactional: true,
    maxDocumentBytes: DOCUMENT_BYTES,
    async open(view, build, wait) {
      if (view.name.includes("\0")) throw invalidInput("The name of a view in PostgreSQL", "free of NUL", view.name);
      return database.use(wait, async () => postgresTable({ database, view, id: buildId(view, build) }));
    },
    async drop(view, keep, wait) {
      await dropBuilds(database, view, keep, wait);
      await sweepIndexes(database, wait);
    },
  };
}
