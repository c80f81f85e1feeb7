import type { ViewQuery } from "@contrail-es/event";
import { type Index, nameOf, suggestIndexes } from "@contrail-es/query";
import { formatValue, type Logger } from "@contrail-es/runtime";

const LARGE_SCAN = 5_000;
// A query that finds a good share of what it looks at would gain little from an index.
const EXAMINED_PER_FOUND = 4;
// The fields of a query may come from a request, so the warnings that are remembered need a bound.
const MAX_WARNINGS = 100;

/** Warns once about each index that a view lacks, when a query has had to look at many documents for want of it. */
export class ScanWarnings {
  readonly #named: Set<string>;

  constructor(
    private readonly name: string,
    indexes: readonly Index[],
    private readonly logger: Logger,
  ) {
    this.#named = new Set(indexes.map((index) => textOf(index.map(nameOf))));
  }

  note({ filter, order }: Pick<ViewQuery, "filter" | "order">, examined = 0, found: number): void {
    if (examined < LARGE_SCAN || examined < EXAMINED_PER_FOUND * found || this.#named.size > MAX_WARNINGS) return;
    const missing = suggestIndexes(filter, order)
      .map(textOf)
      .filter((index) => !this.#named.has(index));
    if (missing.length === 0) return;
    for (const index of missing) this.#named.add(index);
    const message = `A query of ${this.name} had to scan ${examined} documents. Add ${missing.join(" and ")} to its indexes.`;
    this.logger.warn(message, { subscription: this.name });
  }
}

function textOf(names: readonly string[]): string {
  return `[${names.map(formatValue).join(", ")}]`;
}
