import type { QueryValue, ViewFilter, ViewQuery } from "@contrail-es/event";
import { requiredFilters } from "../conditions/matches.js";
import type { Field } from "../fields.js";
import { isSameField, nameOf } from "../fields.js";
import { compareValues } from "../ordering/compare.js";
import type { Order } from "../ordering/order.js";
import type { Index } from "./indexes-from.js";

/** Which values of one field of an index a query needs. With none of `values`, `element` and the bounds, it needs all. */
export interface FieldPlan {
  values?: readonly QueryValue[];
  /** The field is an array or a set, which must hold this. */
  element?: { readonly value: QueryValue };
  /** The condition behind `values` or `element`, which every document that is found by them meets. */
  proves?: ViewFilter;
  /** The bounds count as included. The filter has the last word. */
  lower?: { readonly value: QueryValue };
  upper?: { readonly value: QueryValue };
  /** Set if the query is sorted by this field. `start` is the field's value at the place where the page starts. */
  sorts?: { readonly descending: boolean; readonly start: unknown };
}

/** How a query would use an index. The index yields every document that matches, and may yield others. */
export interface IndexPlan {
  readonly fields: readonly FieldPlan[];
  /** The index has every field that the query is sorted by, in their order. */
  readonly isSorted: boolean;
  /** The place where the page starts can be looked up. */
  readonly canSeek: boolean;
}

/** Plans a query, whose documents must meet all of `required`, on one index. */
export function planIndex(
  index: Index,
  required: readonly ViewFilter[],
  { order, startAfter }: Pick<ViewQuery, "order" | "startAfter">,
): IndexPlan {
  let canSeek = startAfter !== undefined;
  const toSort: (Order[number] & { start: unknown })[] = [];
  for (const [at, { field, descending }] of order.entries()) {
    const [start, only] = [startAfter?.values[at], onlyValueOf(field, required)];
    if (!only) toSort.push({ field, descending, start });
    // The filter may have changed since the page before.
    else if (compareValues(only[0], start) !== 0) canSeek = false;
  }
  let hasElement = false;
  const fields = index.map((field) => {
    const plan = planField(field, required, !hasElement);
    hasElement ||= plan.element !== undefined;
    if (!plan.element && toSort[0] && isSameField(toSort[0].field, field)) plan.sorts = toSort.shift();
    return plan;
  });
  return { fields, isSorted: toSort.length === 0, canSeek };
}

/** An index has one entry for each element of one array, not for each combination from several. */
function planField(field: Field, required: readonly ViewFilter[], mayUseElement: boolean): FieldPlan {
  const plan: FieldPlan = {};
  for (const filter of required) {
    if (!("field" in filter) || !isSameField(filter.field, field)) continue;
    if (filter.op === "in") return { values: filter.values, proves: filter };
    if (filter.op === "has" && mayUseElement) return { element: filter, proves: filter };
    if (filter.op === "gt" || filter.op === "gte") plan.lower ??= filter;
    if (filter.op === "lt" || filter.op === "lte") plan.upper ??= filter;
  }
  return plan;
}

function onlyValueOf(field: Field, required: readonly ViewFilter[]): readonly QueryValue[] | undefined {
  for (const filter of required)
    if (filter.op === "in" && filter.values.length === 1 && isSameField(filter.field, field)) return filter.values;
  return undefined;
}

/**
 * The indexes that would spare a query its scan, as they are written in a definition: one, or one for each alternative of
 * an `or`. It gives none where no index would help, as for `not`.
 */
export function suggestIndexes(filter: ViewFilter, order: Order): string[][] {
  const required = requiredFilters(filter);
  const fieldsWith = (...ops: string[]): Field[] =>
    required.flatMap((one) => ("field" in one && ops.includes(one.op) ? [one.field] : []));
  const equal = [...fieldsWith("in"), ...fieldsWith("has").slice(0, 1)];
  const range = fieldsWith("gt", "gte", "lt", "lte").slice(0, 1);
  const alternatives = required.find(({ op }) => op === "or");
  if (equal.length + range.length === 0 && alternatives?.op === "or") {
    const indexes = alternatives.filters.flatMap((one) => suggestIndexes(one, order));
    return [...new Map(indexes.map((index) => [JSON.stringify(index), index])).values()];
  }
  const names = [...new Set([...equal, ...(order.length > 0 ? order.map(({ field }) => field) : range)].map(nameOf))];
  return names.length > 0 ? [names] : [];
}
