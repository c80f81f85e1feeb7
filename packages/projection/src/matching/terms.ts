import type { ViewFilter } from "@contrail-es/event";
import { elementsOf, type Field, nameOf, readField, textOf } from "@contrail-es/query";

/** A value that a field must be or hold. Documents and filters are filed under their terms, to find each other by. */
export interface Term {
  readonly field: Field;
  /** The field's name. */
  readonly name: string;
  /** Values that differ may share a text, so the filter has the last word. */
  readonly text: string;
}

/** Every term in a filter. */
export function termsIn(filter: ViewFilter): Term[] {
  if ("filters" in filter) return filter.filters.flatMap(termsIn);
  const values = filter.op === "in" ? filter.values : filter.op === "has" ? [filter.value] : [];
  return values.map((value) => ({ field: filter.field, name: nameOf(filter.field), text: textOf(value) }));
}

/** The cheapest terms of which each match has at least one. A filter such as a range has none, and gives `undefined`. */
export function requiredTerms(filter: ViewFilter, costOf: (term: Term) => number): Term[] | undefined {
  if (!("filters" in filter)) return filter.op === "in" || filter.op === "has" ? termsIn(filter) : undefined;
  const choices = filter.filters.map((one) => requiredTerms(one, costOf));
  const found = choices.filter((terms) => terms !== undefined);
  if (filter.op === "or") return found.length === choices.length ? found.flat() : undefined;
  const totalOf = (terms: readonly Term[]): number => terms.reduce((total, term) => total + costOf(term), 0);
  return found.sort((a, b) => totalOf(a) - totalOf(b))[0];
}

/** The texts of the terms that a document has in one field. */
export function textsAt(document: unknown, field: Field): string[] {
  const value = readField(document, field);
  return value === undefined ? [] : Array.from(elementsOf(value) ?? [value], textOf);
}
