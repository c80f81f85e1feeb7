import type { StoredDocument } from "@contrail-es/event";
import { ContrailError, perStep, type StepTimeout, sleep, type Wait } from "@contrail-es/runtime";
import type { Build } from "./build.js";
import { COLUMNS, documentOf, type Row } from "./row.js";

const PAGE = 500;
const POLL_MS = 50;
const STARTED = "extract(epoch FROM pg_postmaster_start_time())::text AS started";

/** Which transactions had committed at some moment, and since when the server had been running. */
interface Snapshot {
  readonly snapshot: string;
  readonly started: string;
}

/**
 * Follows a build by polling. Transactions commit out of order, so no counter can say what has been seen. A snapshot
 * can: each row names its writer, and a round gives the rows whose writer committed between two snapshots.
 */
export async function watchBuild(
  build: Build,
  existing: boolean,
  callerWait: Wait,
): Promise<AsyncIterable<readonly StoredDocument[]>> {
  const wait = perStep(callerWait);
  const [first] = await build.database.rows<Snapshot>(
    wait,
    `SELECT pg_current_snapshot()::text AS snapshot, ${STARTED}`,
  );
  return (async function* () {
    if (existing) yield* allDocuments(build, wait);
    for (let seen = first as Snapshot; ; await sleep(POLL_MS, wait.signal))
      seen = yield* changesSince(build, seen, wait);
  })();
}

async function* allDocuments({ database, id }: Build, wait: StepTimeout): AsyncGenerator<StoredDocument[]> {
  for (let after: string | undefined = ""; after !== undefined; ) {
    const rows: Row[] = await database.rows<Row>(
      wait,
      `SELECT ${COLUMNS} FROM ${database.schema}.view_rows r
       WHERE build = $1 AND r.slot > decode($2, 'hex') ORDER BY r.slot LIMIT ${PAGE}`,
      [id, after],
    );
    if (rows.length > 0) yield rows.map(documentOf);
    after = rows[PAGE - 1]?.slot;
  }
}

async function* changesSince(
  { database, id }: Build,
  seen: Snapshot,
  wait: StepTimeout,
): AsyncGenerator<StoredDocument[], Snapshot> {
  type Change = Snapshot & Row & { readonly writer: string | null };
  // Later pages keep the first one's snapshot. A row that is rewritten meanwhile belongs to the next round.
  for (let last: Change | undefined; ; ) {
    const rows: Change[] = await database.rows<Change>(
      wait,
      `SELECT moment.snapshot::text, ${STARTED}, ${COLUMNS}, r.written_by::text AS writer
       FROM coalesce($3::pg_snapshot, pg_current_snapshot()) AS moment (snapshot)
       LEFT JOIN LATERAL (
         SELECT * FROM ${database.schema}.view_rows
         WHERE build = $1
           AND (written_by, slot) > (coalesce(
             $4::xid8,
             (SELECT x FROM pg_snapshot_xip($2) x WHERE pg_visible_in_snapshot(x, moment.snapshot) ORDER BY x LIMIT 1),
             pg_snapshot_xmax($2)
           ), decode($5, 'hex'))
           AND written_by < pg_snapshot_xmax(moment.snapshot)
           AND pg_visible_in_snapshot(written_by, moment.snapshot) AND NOT pg_visible_in_snapshot(written_by, $2)
         ORDER BY written_by, slot LIMIT ${PAGE}
       ) r ON true
       ORDER BY r.written_by, r.slot`,
      [id, seen.snapshot, last?.snapshot, last?.writer, last?.slot ?? ""],
    );
    last = rows.at(-1) as Change;
    // After a crash or a failover, transaction ids that we have seen may be given out again.
    if (last.started !== seen.started)
      throw new ContrailError("UNAVAILABLE", "PostgreSQL has restarted. Watch the view again, with existing.");
    if (last.writer !== null) yield rows.map(documentOf);
    if (rows.length < PAGE) return { snapshot: last.snapshot, started: last.started };
  }
}
