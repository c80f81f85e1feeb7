/** The indexes of builds that a schema has. Each one's comment says when a process last declared it. */
import { literal } from "../database/literal.js";
import type { Session } from "../database/session.js";
import { INDEX_NAME } from "./definitions.js";

const DECLARED = "Last declared at ";

/** An index of some build, as the catalog has it. */
export interface ExistingIndex {
  readonly name: string;
  readonly build: string;
  /**
   * An index is `orphaned` once its build is gone. It is `invalid` while it is being made, and for good if that was cut
   * short. It is `sampled` until `ANALYZE` has been told to leave it alone.
   */
  readonly state: "orphaned" | "invalid" | "sampled" | "ready";
  /** This role may change and drop the index. */
  readonly isOwned: boolean;
  /** By the server's clock. NaN if the index has no such comment. */
  readonly msSinceDeclared: number;
  readonly serverTime: Date;
}

/** `schema` is quoted. */
export async function existingIndexes(session: Session, schema: string): Promise<ExistingIndex[]> {
  type Found = Pick<ExistingIndex, "name" | "build" | "state"> & { owned: string; comment: string; now: string };
  const rows = await session.rows<Found>(
    `SELECT c.relname::text AS name, named.build, CASE
         WHEN NOT EXISTS (SELECT FROM ${schema}.view_builds WHERE id = named.build::uuid) THEN 'orphaned'
         WHEN NOT i.indisvalid THEN 'invalid'
         WHEN a.attstattarget IS DISTINCT FROM 0 THEN 'sampled'
         ELSE 'ready' END AS state,
       pg_has_role(c.relowner, 'USAGE')::text AS owned,
       coalesce(obj_description(c.oid, 'pg_class'), '') AS comment,
       extract(epoch FROM now())::text AS now
     FROM pg_catalog.pg_index i
     JOIN pg_catalog.pg_class c ON c.oid = i.indexrelid
     JOIN pg_catalog.pg_attribute a ON a.attrelid = c.oid AND a.attnum = 1,
     substring(c.relname::text, $2::text) AS named (build)
     WHERE i.indrelid = $1::regclass AND named.build IS NOT NULL`,
    [`${schema}.view_rows`, INDEX_NAME],
  );
  return rows.map(({ name, build, state, owned, comment, now }) => {
    const serverTime = new Date(1_000 * Number(now));
    const declared = comment.startsWith(DECLARED) ? Date.parse(comment.slice(DECLARED.length)) : Number.NaN;
    const msSinceDeclared = serverTime.getTime() - declared;
    return { name, build, state, isOwned: owned === "true", msSinceDeclared, serverTime };
  });
}

/** The statement that notes that an index is still declared. It holds up no reader or writer. */
export function declareStatement(schema: string, { name, serverTime }: ExistingIndex): string {
  return `COMMENT ON INDEX ${schema}.${name} IS ${literal(DECLARED + serverTime.toISOString())}`;
}

/** The statement that drops an index while writes go on. */
export function dropStatement(schema: string, { name }: ExistingIndex): string {
  return `DROP INDEX CONCURRENTLY IF EXISTS ${schema}.${name}`;
}
