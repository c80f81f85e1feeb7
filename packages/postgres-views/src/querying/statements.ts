import type { ViewQuery } from "@contrail-es/event";
import { compareValues, requiredFilters } from "@contrail-es/query";
import type { Build } from "../build.js";
import { COLUMNS } from "../row.js";
import { fieldColumn, isDocumentOf, KEY_COLUMN } from "./columns.js";
import { Conditions } from "./conditions.js";
import { fixedValueOf, type IndexUse } from "./index-use.js";
import { escapeText, INDEXED_BYTES, sortKeyOf } from "./sort-key.js";

/** SQL and its parameters. */
export interface Statement {
  readonly text: string;
  readonly values: string[];
}

/** Selects `count`. */
export function countStatement(build: Build, filter: ViewQuery["filter"], use: IndexUse): Statement {
  const conditions = new Conditions(build);
  const text = `SELECT count(*)::text AS count ${from(build, use, [conditions.matches(filter)])}`;
  return { text, values: conditions.parameters };
}

/**
 * Selects a page of rows. The first `trusted` columns are sorted only by what an index holds of them. That is exact
 * unless a row of the page has a longer key there, so each row's `uncut` says how many of them it has in full.
 */
export function pageStatement(build: Build, query: ViewQuery, use: IndexUse, trusted: number): Statement {
  const { filter, order, startAfter, limit } = query;
  const required = requiredFilters(filter);
  const columns = order.map(({ field, descending }, at) => {
    const [fixed, start] = [fixedValueOf(field, required), startAfter?.values[at]];
    // The filter may have changed since the page before.
    const tiesWithStart = fixed !== undefined && compareValues(fixed[0], start) === 0;
    return { column: fieldColumn(build, field), descending, key: sortKeyOf(start), isFixed: !!fixed, tiesWithStart };
  });
  const key = Buffer.from(escapeText(startAfter?.key ?? ""));
  columns.push({ column: KEY_COLUMN, descending: false, key, isFixed: false, tiesWithStart: false });

  const conditions = new Conditions(build);
  const where = [conditions.matches(filter)];
  if (startAfter) {
    const starts = columns.filter(({ tiesWithStart }) => !tiesWithStart);
    where.push(conditions.isAfter(starts), ...conditions.seeks(starts.slice(0, use.sortedColumns)));
  }

  const sorted = columns.filter(({ isFixed }) => !isFixed);
  const sortBy = (part: "cut" | "whole", start: number, end?: number): string[] =>
    sorted.slice(start, end).map(({ column, descending }) => column[part] + (descending ? " DESC" : ""));
  const orderBy = [...sortBy("cut", 0, Math.min(trusted + 1, use.sortedColumns)), ...sortBy("whole", trusted)];
  const cuts = sorted
    .slice(0, trusted)
    .map(({ column }, at) => `WHEN length(${column.whole}) >= ${INDEXED_BYTES} THEN ${at}`);
  const uncut = trusted === 0 ? "0" : `CASE ${cuts.join(" ")} ELSE ${trusted} END`;
  const text = `SELECT ${COLUMNS}, (${uncut})::text AS uncut ${from(build, use, where)}
    ORDER BY ${orderBy.join(", ")} LIMIT ${Math.trunc(limit)}`;
  return { text, values: conditions.parameters };
}

function from(build: Build, { helps }: IndexUse, conditions: readonly string[]): string {
  const byPrimaryKey = helps ? [] : [`build = '${build.id}'`];
  return `FROM ${build.database.schema}.view_rows r WHERE ${[...byPrimaryKey, isDocumentOf(build), ...conditions].join(" AND ")}`;
}
