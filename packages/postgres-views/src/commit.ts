import type { ViewBatch } from "@contrail-es/event";
import type { Wait } from "@contrail-es/runtime";
import type { Build } from "./build.js";
import { type PostgresTransaction, runHandlerSql } from "./handler-sql.js";
import { type Row, rowOf } from "./row.js";

const FIELDS: readonly (keyof Row)[] = ["slot", "key", "json", "notes", "exact", "position", "revision"];

/** Writes a batch in one transaction of three round trips, or nothing if a guard fails. */
export function commitBatch(
  { database, view, id }: Build,
  { partition, documents, checkpoint, revision, alongside }: ViewBatch<PostgresTransaction>,
  wait: Wait,
): Promise<{ revision: number; documents: number[] } | undefined> {
  const { schema } = database;
  const rows = documents.map(rowOf);
  // Competing writers queue on the checkpoint's row. All but the first find its revision changed, and touch no
  // document.
  const guard =
    revision === 0
      ? `INSERT INTO ${schema}.view_checkpoints VALUES ($1, $2, $3, $4::bigint + 1) ON CONFLICT DO NOTHING`
      : `UPDATE ${schema}.view_checkpoints SET value = $3, revision = revision + 1
         WHERE build = $1 AND partition = $2 AND revision = $4`;

  return database.use(wait, async (session) => {
    await session.begin();
    if (revision === 0) {
      const values = [id, view.namespace, view.name, view.version];
      await session.rows(`INSERT INTO ${schema}.view_builds VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING`, values);
    }
    const [done] = await session.rows<{ transaction: string; written: string }>(
      `WITH guard AS (${guard} RETURNING 1),
       written AS (
         INSERT INTO ${schema}.view_rows AS r
         SELECT $1, decode(n.slot, 'hex'), n.key, n.json, n.notes, n.exact, n.position, n.revision + 1, pg_current_xact_id()
         FROM unnest($5::text[], $6::text[], $7::text[], $8::text[], $9::text[], $10::text[], $11::bigint[])
           AS n (${FIELDS.join(", ")})
         WHERE EXISTS (SELECT FROM guard) AND (
           n.revision = 0
           OR n.revision = (SELECT revision FROM ${schema}.view_rows WHERE build = $1 AND slot = decode(n.slot, 'hex'))
         )
         ON CONFLICT (build, slot) DO UPDATE
         SET json = excluded.json, notes = excluded.notes, exact = excluded.exact, position = excluded.position,
           revision = excluded.revision, written_by = excluded.written_by
         WHERE r.revision = excluded.revision - 1
         RETURNING 1
       )
       SELECT pg_current_xact_id()::text AS transaction, (SELECT count(*) FROM written)::text AS written FROM guard`,
      [id, partition, JSON.stringify(checkpoint), revision, ...FIELDS.map((field) => rows.map((row) => row[field]))],
    );
    if (!done || Number(done.written) !== rows.length) return undefined;
    if (alongside) await runHandlerSql(session, done.transaction, alongside);
    await session.commit();
    return { revision: revision + 1, documents: documents.map((document) => document.revision + 1) };
  });
}
