import type pg from "pg";
import { CONSUMER_INDEXES } from "../../emmett/store.js";
import { FIRST_TIME_MS, type Layout, MS_PER_COMMIT, PURPOSES, ROUNDS_PER_SHORT_COMMIT } from "../layout.js";

/**
 * Fills Emmett's tables with the rows that one append for each commit would leave, in the same order. The indexes are
 * built afterwards, and so are denser than appends would leave them.
 */
export async function fillTables(pool: pg.Pool, layout: Layout): Promise<void> {
  const { pairs, commits } = layout;
  const purposes = `(ARRAY[${PURPOSES.map((purpose) => `'${purpose}'`)}])`;
  // With wal_level=minimal, rows that follow a TRUNCATE in its transaction are not also written to the WAL.
  await pool.query(`BEGIN;
    TRUNCATE emt_messages, emt_streams;
    DROP INDEX by_position, by_transaction;
    ALTER TABLE emt_messages DROP CONSTRAINT emt_messages_pkey;

    INSERT INTO emt_messages (stream_id, stream_position, global_position, transaction_id, created,
      message_schema_version, message_id, message_type, message_data, message_metadata)
    SELECT
      CASE WHEN is_long THEN 'account-h40-' || pair
        ELSE 'account-h10-' || round % ${ROUNDS_PER_SHORT_COMMIT} * ${pairs} + pair END,
      CASE WHEN is_long THEN round + 1 ELSE round / ${ROUNDS_PER_SHORT_COMMIT} + 1 END,
      n, n::text::xid8, to_timestamp((${FIRST_TIME_MS} + n * ${MS_PER_COMMIT}) / 1000),
      '1', gen_random_uuid(), 'Deposited',
      jsonb_build_object(
        'amount', 1 + ('x' || left(hex, 4))::bit(16)::int,
        'note', ${purposes}[1 + ('x' || substr(hex, 5, 1))::bit(4)::int] || ', reference ' || substr(hex, 9, 16)),
      '{}'
    FROM (
      SELECT n, n % 2 = 1 AS is_long, (n - 1) / ${2 * pairs} AS round, (n - 1) / 2 % ${pairs} AS pair, md5(n::text) AS hex
      FROM (SELECT generate_series(1, ${commits}::bigint) AS n) AS sequences
      OFFSET 0 -- Keeps the planner from computing each hash three times.
    ) AS commits;
    SELECT setval('emt_global_message_position', ${commits});

    INSERT INTO emt_streams (stream_id, stream_position, stream_type, stream_metadata)
    SELECT 'account-h' || history || '-' || index, history, 'account', '{}'
    FROM unnest(ARRAY[10, 40]) AS history, generate_series(0, ${commits} / 2 / history - 1) AS index;

    ALTER TABLE emt_messages ADD PRIMARY KEY (stream_id, stream_position, partition, is_archived);
    ${CONSUMER_INDEXES};
    COMMIT`);
  await pool.query("VACUUM ANALYZE");
  await pool.query("CHECKPOINT");
}
