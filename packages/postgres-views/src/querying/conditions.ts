import type { ViewFilter } from "@contrail-es/event";
import { kindOfValue } from "@contrail-es/query";
import type { Build } from "../build.js";
import { type Column, elementsColumn, fieldColumn } from "./columns.js";
import { elementKeyOf, INDEXED_BYTES, sortKeyOf } from "./sort-key.js";

const MAX_PARAMETERS = 30_000;
const RANGES = { gt: ">", gte: ">=", lt: "<", lte: "<=" } as const;

/** A column to sort by, and its sort key at the place where a page starts. */
export interface Start {
  readonly column: Column;
  readonly descending: boolean;
  readonly key: Buffer;
}

/** Writes the conditions of one statement, and collects its parameters. */
export class Conditions {
  readonly parameters: string[] = [];

  constructor(private readonly build: Build) {}

  /** The document meets a filter. */
  matches(filter: ViewFilter): string {
    if ("filters" in filter) {
      const parts = filter.filters.map((one) => this.matches(one));
      return filter.op === "and" ? `(${parts.join(" AND ") || "true"})` : `(${parts.join(" OR ") || "false"})`;
    }
    if (filter.op === "has")
      return `${elementsColumn(this.build, filter.field)} @> ${this.#list([elementKeyOf(filter.value)])}`;
    const column = fieldColumn(this.build, filter.field);
    if (filter.op === "in") return this.#isIn(column, filter.values.map(sortKeyOf));
    const key = sortKeyOf(filter.value);
    if (filter.op === "not") return `${column.whole} <> ${this.#one(key)}`;
    // A sort key begins with its kind, and a range stays within one kind.
    const kind = kindOfValue(filter.value);
    const otherEnd = filter.op.startsWith("g")
      ? this.#compare(column, "<", Buffer.of(kind + 1))
      : this.#compare(column, ">=", Buffer.of(kind));
    return `(${this.#compare(column, RANGES[filter.op], key)} AND ${otherEnd})`;
  }

  /** The document comes after a place. */
  isAfter(starts: readonly Start[]): string {
    return starts.reduceRight((ifTied, { column, descending, key }) => {
      const value = this.#one(key);
      return `(${column.whole} ${descending ? "<" : ">"} ${value} OR (${column.whole} = ${value} AND ${ifTied}))`;
    }, "false");
  }

  /** Follows from `isAfter`, in a form with which an index on these columns can go straight to the place. */
  seeks(starts: readonly Start[]): string[] {
    const usable: Start[] = [];
    for (const start of starts) {
      if (start.descending !== starts[0]?.descending) break;
      usable.push(start);
      if (isLong(start.key)) break;
    }
    const seek = (some: readonly Start[]): string => {
      const [columns, keys] = [some.map(({ column }) => column.cut), some.map(({ key }) => this.#one(cut(key)))];
      return `(${columns.join(", ")}) ${some[0]?.descending ? "<=" : ">="} (${keys.join(", ")})`;
    };
    // Given a row and a range on its first column, a B-tree may start from either. So that range is narrowed too.
    return usable.length > 1 ? [seek(usable), seek(usable.slice(0, 1))] : usable.map((one) => seek([one]));
  }

  #isIn(column: Column, keys: readonly Buffer[]): string {
    if (keys.length === 0) return "false";
    if (keys.length === 1) return this.#compare(column, "=", keys[0] as Buffer);
    const indexed = `${column.cut} = ANY(${this.#list(keys.map(cut))})`;
    return keys.some(isLong) ? `(${indexed} AND ${column.whole} = ANY(${this.#list(keys)}))` : indexed;
  }

  /** For a long key, the index finds the rows that begin like it, and each is checked again in full. */
  #compare(column: Column, operator: string, key: Buffer): string {
    if (!isLong(key)) return `${column.cut} ${operator} ${this.#one(key)}`;
    const inclusive = operator.endsWith("=") ? operator : `${operator}=`;
    return `(${column.cut} ${inclusive} ${this.#one(cut(key))} AND ${column.whole} ${operator} ${this.#one(key)})`;
  }

  #one(key: Buffer): string {
    return this.#parameter(`\\x${key.toString("hex")}`, "bytea");
  }

  #list(keys: readonly Buffer[]): string {
    return this.#parameter(`{${keys.map((key) => `"\\\\x${key.toString("hex")}"`).join(",")}}`, "bytea[]");
  }

  /** The protocol has room for only so many parameters. The rest, being hex, are safe in the text. */
  #parameter(hex: string, type: string): string {
    if (this.parameters.length >= MAX_PARAMETERS) return `E'${hex.replaceAll("\\", "\\\\")}'::${type}`;
    return `$${this.parameters.push(hex)}::${type}`;
  }
}

function isLong(key: Buffer): boolean {
  return key.length >= INDEXED_BYTES;
}

function cut(key: Buffer): Buffer {
  return key.subarray(0, INDEXED_BYTES);
}
