import { ContrailError, isContrailError, show, type Wait } from "@contrail-es/event";
import type { Pool } from "pg";
import { sqlStateOf } from "./failure.js";
import { Session } from "./session.js";

const FORMAT = 1;
const FIRST_SERVER = 13_00_00;

/** Contrail's tables in one schema, made on first use. */
export class Database {
  /** The schema's name, quoted for SQL. No other name is ever part of a statement's text. */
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
      // If the schema was dropped, the next call makes it again, and the views are built again.
      if (isContrailError(error) && sqlStateOf(error.cause) === "42P01") this.#ready = false;
      throw error;
    }
  }

  /** The rows of one statement, in a transaction of its own. */
  rows<Row extends object>(wait: Wait, text: string, values?: unknown[]): Promise<Row[]> {
    return this.use(wait, (session) => session.rows<Row>(text, values));
  }

  async #install(session: Session): Promise<void> {
    // Looking first spares later starts the lock, and the right to create anything.
    if ((await this.#look(session)) !== "tables") {
      await session.begin();
      // IF NOT EXISTS is no guard against a rival that has yet to commit.
      await session.rows("SELECT pg_advisory_xact_lock(hashtextextended($1, 0))", [`contrail.views.${this.name}`]);
      const found = await this.#look(session);
      if (found === "nothing") await session.rows(`CREATE SCHEMA ${this.schema}`);
      if (found !== "tables") await session.rows(tablesIn(this.schema));
      await session.commit();
    }
    const [format] = await session.rows<{ version: string }>(`SELECT version::text FROM ${this.schema}.view_format`);
    if (format?.version === String(FORMAT)) return;
    const message = `The views in schema ${show(this.name)} have format ${format?.version}, and this Contrail knows format ${FORMAT}. Upgrade Contrail, or use another schema.`;
    throw new ContrailError("UNSUPPORTED_FORMAT", message);
  }

  async #look(session: Session): Promise<string | undefined> {
    const [row] = await session.rows<{ found: string; encoding: string; server: string }>(
      `SELECT current_setting('server_encoding') AS encoding, current_setting('server_version_num') AS server,
         coalesce((
           SELECT CASE WHEN c.oid IS NULL THEN 'schema' ELSE 'tables' END
           FROM pg_catalog.pg_namespace n
           LEFT JOIN pg_catalog.pg_class c ON c.relnamespace = n.oid AND c.relname = 'view_format'
           WHERE n.nspname = $1
         ), 'nothing') AS found`,
      [this.name],
    );
    if (row?.encoding === "UTF8" && Number(row.server) >= FIRST_SERVER) return row.found;
    const message = `Views need a UTF8 database on PostgreSQL 13 or later, but this one is ${row?.encoding} on ${Math.floor(Number(row?.server) / 10_000)}.`;
    throw new ContrailError("MISCONFIGURED", message);
  }
}

function tablesIn(schema: string): string {
  return `
    CREATE TABLE ${schema}.view_format (version integer NOT NULL);
    INSERT INTO ${schema}.view_format VALUES (${FORMAT});
    CREATE TABLE ${schema}.view_builds (
      id uuid PRIMARY KEY,
      namespace text NOT NULL,
      name text NOT NULL,
      version bigint NOT NULL
    );
    CREATE TABLE ${schema}.view_checkpoints (
      build uuid REFERENCES ${schema}.view_builds ON DELETE CASCADE,
      partition integer,
      value text NOT NULL,
      revision bigint NOT NULL,
      PRIMARY KEY (build, partition)
    );
    CREATE TABLE ${schema}.view_rows (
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
    CREATE INDEX ON ${schema}.view_rows (build, written_by, slot);
    CREATE INDEX ON ${schema}.view_rows USING hash (key);
    CREATE VIEW ${schema}.view_documents AS
      SELECT b.namespace, b.name, b.version, r.key, r.json::jsonb AS value, r.position
      FROM ${schema}.view_rows r JOIN ${schema}.view_builds b ON b.id = r.build
      WHERE r.json IS NOT NULL`;
}
