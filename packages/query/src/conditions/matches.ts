import type { QueryValue, ViewFilter } from "@contrail-es/event";
import { elementsOf, readField } from "../fields.js";
import { compareValues, kindOfValue } from "../ordering/compare.js";

/** Whether a document meets a filter. */
export function matches(filter: ViewFilter, document: unknown): boolean {
  switch (filter.op) {
    case "and":
      for (const one of filter.filters) if (!matches(one, document)) return false;
      return true;
    case "or":
      for (const one of filter.filters) if (matches(one, document)) return true;
      return false;
    case "in":
      return includes(filter.values, readField(document, filter.field));
    case "not":
      return compareValues(readField(document, filter.field), filter.value) !== 0;
    case "has":
      for (const element of elementsOf(readField(document, filter.field)) ?? [])
        if (compareValues(element, filter.value) === 0) return true;
      return false;
    default: {
      const value = readField(document, filter.field);
      if (kindOfValue(value) !== kindOfValue(filter.value)) return false;
      const difference = compareValues(value, filter.value);
      if (difference === 0) return filter.op === "gte" || filter.op === "lte";
      return difference > 0 === (filter.op === "gt" || filter.op === "gte");
    }
  }
}

function includes(sorted: readonly QueryValue[], value: unknown): boolean {
  for (let low = 0, high = sorted.length; low < high; ) {
    const middle = (low + high) >>> 1;
    const difference = compareValues(value, sorted[middle]);
    if (difference === 0) return true;
    if (difference < 0) high = middle;
    else low = middle + 1;
  }
  return false;
}

/** The filters that must all hold for this one to hold. */
export function requiredFilters(filter: ViewFilter, found: ViewFilter[] = []): readonly ViewFilter[] {
  if (filter.op === "and" || (filter.op === "or" && filter.filters.length === 1))
    for (const one of filter.filters) requiredFilters(one, found);
  else found.push(filter);
  return found;
}
