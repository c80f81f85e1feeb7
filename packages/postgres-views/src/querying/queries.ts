import type { StoredDocument, ViewQuery } from "@contrail-es/event";
import { suggestIndexes } from "@contrail-es/query";
import { ContrailError, Deadline, formatValue, isContrailError, type Wait } from "@contrail-es/runtime";
import type { Build } from "../build.js";
import { sqlStateOf } from "../database/errors.js";
import { literal } from "../database/literal.js";
import { documentOf, type Row } from "../row.js";
import { type IndexUse, indexUseOf } from "./index-use.js";
import { installKeyFunctions } from "./install-functions.js";
import { countStatement, pageStatement, type Statement } from "./statements.js";

const UNDEFINED_FUNCTION = "42883";

/** The first documents that match. It takes one statement, or more if the page is sorted by long values. */
export async function queryBuild(
  build: Build,
  query: ViewQuery,
  wait: Wait,
): Promise<{ documents: StoredDocument[]; examined: number }> {
  const deadline = new Deadline(wait);
  const use = indexUseOf(query);
  for (let trusted = use.sortedColumns; ; ) {
    const statement = pageStatement(build, query, use, trusted);
    const { rows, examined } = await run<Row & { uncut: string }>(build, statement, use, deadline).catch(
      namingIndexes(query, use),
    );
    const uncut = rows.reduce((least, row) => Math.min(least, Number(row.uncut)), trusted);
    if (uncut === trusted) return { documents: rows.map(documentOf), examined };
    trusted = uncut;
  }
}

/** How many documents match. */
export async function countInBuild(
  build: Build,
  { filter, indexes }: Pick<ViewQuery, "filter" | "indexes">,
  wait: Wait,
): Promise<{ count: number; examined: number }> {
  const use = { ...indexUseOf({ filter, order: [], indexes }), sortedColumns: 0 };
  const counting = run<{ count: string }>(build, countStatement(build, filter, use), use, new Deadline(wait));
  const { rows, examined } = await counting.catch(namingIndexes({ filter, order: [] }, use));
  return { count: Number(rows[0]?.count), examined };
}

/** A scan that runs out of time gives no count of rows to warn with, so its error names the index to add. */
function namingIndexes(
  { filter, order }: Pick<ViewQuery, "filter" | "order">,
  use: IndexUse,
): (error: unknown) => never {
  return (error) => {
    const missing = use.helps
      ? []
      : suggestIndexes(filter, order).map((names) => `[${names.map(formatValue).join(", ")}]`);
    if (!isContrailError(error, "TIMEOUT") || missing.length === 0) throw error;
    const message = `${error.message} No index serves this query, so it has to scan the view. Add ${missing.join(" and ")} to its indexes.`;
    throw new ContrailError("TIMEOUT", message, { cause: error.cause });
  };
}

/** Runs a statement in a transaction, so that the server ends it at its timeout and counts the rows that it reads. */
function run<Selected extends object>(
  { database }: Build,
  { text, values }: Statement,
  { sortedColumns }: IndexUse,
  deadline: Deadline,
): Promise<{ rows: Selected[]; examined: number }> {
  const table = `${literal(`${database.schema}.view_rows`)}::regclass`;
  // This leaves out sequential scans, which read other views too, and happen only while a declared index is missing.
  const fetched = `SELECT (pg_stat_get_xact_tuples_fetched(${table}) + sum(pg_stat_get_xact_tuples_fetched(indexrelid)))::text
    AS fetched FROM pg_catalog.pg_index WHERE indrelid = ${table}`;
  // The planner can only guess how many rows match. The functions' high cost would have it compile every query.
  const settings = `SET LOCAL jit = off; SET LOCAL enable_seqscan = off; SET LOCAL enable_sort = ${sortedColumns === 0}`;

  return database.read(deadline, async (session) => {
    const attempt = async (): Promise<{ rows: Selected[]; examined: number }> => {
      const [before] = await session.begin<{ fetched: string }>(`${settings}; ${fetched}`);
      const rows = await session.rows<Selected>(text, values);
      const [after] = await session.rows<{ fetched: string }>(`${fetched}; COMMIT`);
      session.noteTransactionEnded();
      return { rows, examined: Number(after?.fetched) - Number(before?.fetched) };
    };
    try {
      return await attempt();
    } catch (error) {
      if (!isContrailError(error) || sqlStateOf(error.cause) !== UNDEFINED_FUNCTION) throw error;
      await session.rollBack();
      await installKeyFunctions(session, database.schema);
      return attempt();
    }
  });
}
