import type { ViewQuery } from "@contrail-es/event";
import { invalidInput } from "@contrail-es/runtime";
import { checkPlainObject } from "../conditions/check-plain-object.js";
import { type FieldName, fieldFrom, readField } from "../fields.js";
import { compareStrings, compareValues, KINDS, kindOfValue } from "./compare.js";

/** The fields to sort by, the most important first. Ties go by key, ascending. */
export type OrderBy<Document> = { readonly [Name in FieldName<Document>]?: "asc" | "desc" };

/** A checked `orderBy`. */
export type Order = ViewQuery["order"];

/** A place in an order. */
export type Place = NonNullable<ViewQuery["startAfter"]>;

/** A document and its key. */
export interface KeyedDocument {
  readonly key: string;
  readonly value: unknown;
}

/** Checks an `orderBy`. */
export function orderFrom(orderBy: unknown = {}): Order {
  checkPlainObject("orderBy", orderBy);
  return Object.entries(orderBy).map(([name, direction]) => {
    if (direction !== "asc" && direction !== "desc")
      throw invalidInput(`orderBy.${name}`, '"asc" or "desc"', direction);
    return { field: fieldFrom("orderBy", name), descending: direction === "desc" };
  });
}

/** Where a document stands in an order. */
export function placeOf({ key, value }: KeyedDocument, order: Order): Place {
  const values = order.map(({ field }) => readField(value, field));
  return { values: values.map((one) => (kindOfValue(one) === KINDS.other ? {} : one)), key };
}

/** Below 0 if `a` comes first, and above 0 if `b` does. */
export function compareDocuments(a: KeyedDocument, b: KeyedDocument, order: Order): number {
  for (const { field, descending } of order) {
    const difference = compareValues(readField(a.value, field), readField(b.value, field));
    if (difference !== 0) return descending ? -difference : difference;
  }
  return compareStrings(a.key, b.key);
}

/** Whether a document comes after a place. */
export function isAfter(document: KeyedDocument, { values, key }: Place, order: Order): boolean {
  for (let at = 0; at < order.length; at++) {
    const { field, descending } = order[at] as Order[number];
    const difference = compareValues(readField(document.value, field), values[at]);
    if (difference !== 0) return descending ? difference < 0 : difference > 0;
  }
  return compareStrings(document.key, key) > 0;
}
