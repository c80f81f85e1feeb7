import type { QueryValue, ViewFilter, ViewQuery } from "@contrail-es/event";
import { type Field, type Index, isSameField, requiredFilters } from "@contrail-es/query";

/** What the declared indexes can do for a query. */
export interface IndexUse {
  /** Some index spares the query a scan of the whole build. */
  readonly helps: boolean;
  /** How many of the columns to sort by an index gives in order. The document's key is the last of those columns. */
  readonly sortedColumns: number;
}

/** The one value that a field can have in the documents that match, if there is only one. */
export function fixedValueOf(field: Field, required: readonly ViewFilter[]): readonly QueryValue[] | undefined {
  for (const filter of required)
    if (filter.op === "in" && filter.values.length === 1 && isSameField(filter.field, field)) return filter.values;
  return undefined;
}

/** Reads an index in order, unless another one has more of the fields that the query compares for equality. */
export function indexUseOf({ filter, order, indexes }: Pick<ViewQuery, "filter" | "order" | "indexes">): IndexUse {
  const required = requiredFilters(filter);
  const toSort = order.filter(({ field }) => !fixedValueOf(field, required));
  const best = narrowing(indexes, required);
  let sortedColumns = 0;
  for (const index of indexes) {
    const fixed = countLeading(index, (field) => fixedValueOf(field, required) !== undefined);
    if (fixed < Math.floor(best)) continue;
    const rest = index.slice(fixed);
    const isBackward = toSort[0]?.descending ?? false;
    const sorted = countLeading(
      toSort,
      ({ field, descending }, at) => descending === isBackward && isSameField(field, rest[at] ?? []),
    );
    const givesKeyOrder = sorted === toSort.length && sorted === rest.length && !isBackward;
    sortedColumns = Math.max(sortedColumns, sorted + (givesKeyOrder ? 1 : 0));
  }
  return { helps: best > 0 || sortedColumns > 0, sortedColumns };
}

/** How many equalities the best index can look up. A range counts as half of one. */
function narrowing(indexes: readonly Index[], required: readonly ViewFilter[]): number {
  const has = (field: Field | undefined, ...ops: string[]): boolean =>
    required.some((one) => ops.includes(one.op) && "field" in one && isSameField(one.field, field ?? []));
  const scores = indexes.map((index) => {
    const equal = countLeading(index, (field) => has(field, "in"));
    if (index.some((field) => has(field, "has"))) return equal + 1;
    return equal + (has(index[equal], "gt", "gte", "lt", "lte") ? 0.5 : 0);
  });
  for (const one of required) {
    if (one.op !== "or") continue;
    scores.push(one.filters.reduce((least, each) => Math.min(least, narrowing(indexes, requiredFilters(each))), 1));
  }
  return Math.max(0, ...scores);
}

function countLeading<T>(items: readonly T[], test: (item: T, at: number) => boolean): number {
  const first = items.findIndex((item, at) => !test(item, at));
  return first < 0 ? items.length : first;
}
