import { ContrailError, Deadline, formatValue, isContrailError, type Wait } from "@contrail-es/runtime";
import type { Pool } from "pg";
import { installKeyFunctions } from "../querying/install-functions.js";
import { sqlStateOf } from "./errors.js";
import { Session } from "./session.js";

const FORMAT = 1;
const FIRST_SERVER = 13_00_00;
const MISSING = /^(42P01|3F000)/;
const TABLES = ["view_format", "view_builds", "view_checkpoints", "view_rows"];

/** Contrail's tables in one schema, made on first use. */
export class Database {
  /** The schema's name, quoted for SQL. */
  readonly schema: string;
  #ready = false;

  constructor(
    private readonly pool: Pool,
    private readonly name: string,
  ) {
    this.schema = `"${name.replaceAll('"', '""')}"`;
  }

  /** Runs `work` on a connection, once the tables are there. */
  async use<T>(wait: Wait, work: (session: Session) => Promise<T>): Promise<T> {
    try {
      return await Session.run(this.pool, wait, async (session) => {
        if (!this.#ready) await this.#install(session);
        this.#ready = true;
        return work(session);
      });
    } catch (error) {
      // If a table or the schema was dropped, the next call makes it again, and the views are built again.
      if (isContrailError(error) && MISSING.test(sqlStateOf(error.cause) ?? "")) this.#ready = false;
      throw error;
    }
  }

  /** The rows of one statement that only reads, in a transaction of its own. */
  rows<Row extends object>(wait: Wait, text: string, values?: unknown[]): Promise<Row[]> {
    return this.read(wait, (session) => session.rows<Row>(text, values));
  }

  /** Like `use`, for work that is safe to repeat. */
  async read<T>(wait: Wait, work: (session: Session) => Promise<T>): Promise<T> {
    const deadline = new Deadline(wait);
    // After a restart, each connection that the pool has kept fails once, though the database is up.
    for (let spare = this.pool.totalCount; ; spare--) {
      let wasConnected = false;
      try {
        return await this.use(deadline, (session) => {
          wasConnected = true;
          return work(session);
        });
      } catch (error) {
        if (!wasConnected || spare === 0 || !isContrailError(error, "UNAVAILABLE")) throw error;
      }
    }
  }

  async #install(session: Session): Promise<void> {
    // Check first, so that once the tables exist a start needs neither the lock nor the right to create anything.
    if ((await this.#findExisting(session)) !== "tables") {
      await session.begin();
      // IF NOT EXISTS is no guard against another process that has yet to commit the same tables.
      await session.rows("SELECT pg_advisory_xact_lock(hashtextextended($1, 0))", [`contrail.views.${this.name}`]);
      const found = await this.#findExisting(session);
      if (found === "nothing") await session.rows(`CREATE SCHEMA ${this.schema}`);
      if (found !== "tables") await this.#create(session);
      await session.commit();
      // The role that queries may be one that cannot create anything. If this one cannot either, a query says so.
      await installKeyFunctions(session, this.schema).catch((error: unknown) => {
        if (!isContrailError(error, "UNAUTHORIZED")) throw error;
      });
    }
    await this.#checkFormat(session);
  }

  /** Makes what is missing. Views notice that their documents or checkpoints are gone, and are built again. */
  async #create(session: Session): Promise<void> {
    await session.rows(`CREATE TABLE IF NOT EXISTS ${this.schema}.view_format (version integer NOT NULL)`);
    await this.#checkFormat(session);
    const [builds] = await session.rows<{ found: string | null }>("SELECT to_regclass($1)::text AS found", [
      `${this.schema}.view_builds`,
    ]);
    // Checkpoints that have outlived their builds are no longer tied to them.
    if (!builds?.found) await session.rows(`DROP TABLE IF EXISTS ${this.schema}.view_checkpoints`);
    await session.rows(tablesIn(this.schema));
  }

  async #checkFormat(session: Session): Promise<void> {
    const [format] = await session.rows<{ version: string }>(`SELECT version::text FROM ${this.schema}.view_format`);
    if (!format) return void (await session.rows(`INSERT INTO ${this.schema}.view_format VALUES (${FORMAT})`));
    if (format.version === String(FORMAT)) return;
    const message = `The views in schema ${formatValue(this.name)} have format ${format.version}, and this Contrail knows format ${FORMAT}. Upgrade Contrail, or use another schema.`;
    throw new ContrailError("UNSUPPORTED_FORMAT", message);
  }

  async #findExisting(session: Session): Promise<string | undefined> {
    const [row] = await session.rows<{ found: string; encoding: string; server: string }>(
      `SELECT current_setting('server_encoding') AS encoding, current_setting('server_version_num') AS server,
         coalesce((
           SELECT CASE WHEN count(c.oid) < cardinality($2::name[]) THEN 'schema' ELSE 'tables' END
           FROM pg_catalog.pg_namespace n
           LEFT JOIN pg_catalog.pg_class c ON c.relnamespace = n.oid AND c.relname = ANY($2::name[])
           WHERE n.nspname = $1 GROUP BY n.oid
         ), 'nothing') AS found`,
      [this.name, TABLES],
    );
    if (row?.encoding === "UTF8" && Number(row.server) >= FIRST_SERVER) return row.found;
    const message = `Views need a UTF8 database on PostgreSQL 13 or later, but this one is ${row?.encoding} on ${Math.floor(Number(row?.server) / 10_000)}.`;
    throw new ContrailError("MISCONFIGURED", message);
  }
}

function tablesIn(schema: string): string {
  return `
    CREATE TABLE IF NOT EXISTS ${schema}.view_builds (
      id uuid PRIMARY KEY,
      namespace text NOT NULL,
      name text NOT NULL,
      version bigint NOT NULL
    );
    CREATE TABLE IF NOT EXISTS ${schema}.view_checkpoints (
      build uuid REFERENCES ${schema}.view_builds ON DELETE CASCADE,
      partition integer,
      value text NOT NULL,
      revision bigint NOT NULL,
      PRIMARY KEY (build, partition)
    );
    CREATE TABLE IF NOT EXISTS ${schema}.view_rows (
      build uuid,
      slot bytea,
      key text NOT NULL,
      json text,
      notes text,
      exact text,
      position text NOT NULL,
      revision bigint NOT NULL,
      written_by xid8 NOT NULL,
      PRIMARY KEY (build, slot)
    );
    CREATE INDEX IF NOT EXISTS view_rows_build_written_by_slot_idx ON ${schema}.view_rows (build, written_by, slot);
    CREATE INDEX IF NOT EXISTS view_rows_key_idx ON ${schema}.view_rows USING hash (key);
    CREATE OR REPLACE VIEW ${schema}.view_documents AS
      SELECT b.namespace, b.name, b.version, r.key, r.json::jsonb AS value, r.position
      FROM ${schema}.view_rows r JOIN ${schema}.view_builds b ON b.id = r.build
      WHERE r.json IS NOT NULL`;
}
