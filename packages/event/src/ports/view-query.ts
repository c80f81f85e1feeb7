/** What a field can be compared with. */
export type QueryValue = null | boolean | number | bigint | Date | string;

/**
 * A checked `where`. A field is the names that lead to it, such as `["address", "city"]`, and they are any strings.
 * An `and` of nothing matches every document, and an `or` of nothing matches none. Equality is an `in`
 * of one value, and `startsWith` is a range. The values of an `in` are distinct and in order. No value is NaN.
 */
export type ViewFilter =
  | { readonly op: "and" | "or"; readonly filters: readonly ViewFilter[] }
  | { readonly op: "in"; readonly field: readonly string[]; readonly values: readonly QueryValue[] }
  | {
      readonly op: "not" | "has" | "gt" | "gte" | "lt" | "lte";
      readonly field: readonly string[];
      readonly value: QueryValue;
    };

/** A checked query, for a storage that answers queries itself. docs/guides/queries.md says what each part means. */
export interface ViewQuery {
  readonly filter: ViewFilter;
  /** Ties go by key, ascending. */
  readonly order: readonly { readonly field: readonly string[]; readonly descending: boolean }[];
  /**
   * Leaves out the documents up to and including this place in the order. `values` has one for each field of `order`:
   * `undefined` for a missing field, and `{}` for an array, an object or another value that has no order.
   */
  readonly startAfter: { readonly values: readonly unknown[]; readonly key: string } | undefined;
  readonly limit: number;
  /** The indexes that the view declares. They may change the speed of a query, but never its answer. */
  readonly indexes: readonly (readonly (readonly string[])[])[];
}
