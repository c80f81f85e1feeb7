import type { ViewTable } from "@contrail-es/event";
import { ContrailError } from "@contrail-es/runtime";
import type { Build } from "./build.js";
import { commitBatch } from "./commit.js";
import type { PostgresTransaction } from "./handler-sql.js";
import { createIndexes } from "./indexing/create-indexes.js";
import { countInBuild, queryBuild } from "./querying/queries.js";
import { COLUMNS, documentOf, type Row, slotOf } from "./row.js";
import { watchBuild } from "./watch.js";

const CURSOR = /^[0-9a-f]{64}$/;

/** The documents and checkpoints of one build. */
export function postgresTable(build: Build): ViewTable<PostgresTransaction> {
  const { database, id } = build;
  const select = `SELECT ${COLUMNS} FROM ${database.schema}.view_rows r WHERE build = $1`;

  return {
    async readCheckpoint(partition, wait) {
      const [row] = await database.rows<{ value: string; revision: string }>(
        wait,
        `SELECT value, revision::text FROM ${database.schema}.view_checkpoints WHERE build = $1 AND partition = $2`,
        [id, partition],
      );
      return row && { value: JSON.parse(row.value), revision: Number(row.revision) };
    },

    writeCheckpoint: async (partition, checkpoint, revision, wait) =>
      (await commitBatch(build, { partition, documents: [], checkpoint, revision }, wait))?.revision,

    async read(keys, wait) {
      const slots = keys.map((key) => `\\x${slotOf(key)}`);
      return (await database.rows<Row>(wait, `${select} AND r.slot = ANY($2)`, [id, slots])).map(documentOf);
    },

    commit: (batch, wait) => commitBatch(build, batch, wait),

    async list({ cursor, limit }, wait) {
      if (cursor !== undefined && !CURSOR.test(cursor))
        throw new ContrailError("INVALID_INPUT", "The cursor is not one that list gave.");
      const rows = await database.rows<Row>(
        wait,
        `${select} AND r.slot > decode($2, 'hex') AND r.json IS NOT NULL ORDER BY r.slot LIMIT $3`,
        [id, cursor ?? "", limit + 1],
      );
      return {
        documents: rows.slice(0, limit).map(documentOf),
        cursor: rows.length > limit ? rows[limit - 1]?.slot : undefined,
      };
    },

    watch: (existing, wait) => watchBuild(build, existing, wait),

    query: (query, wait) => queryBuild(build, query, wait),

    count: (query, wait) => countInBuild(build, query, wait),

    createIndexes: (indexes, wait) => createIndexes(build, indexes, wait),
  };
}
