import type { ViewFilter, ViewQuery } from "@contrail-es/event";
import { matches } from "../conditions/matches.js";
import { compareDocuments, isAfter, type KeyedDocument } from "./order.js";

/** Is offered documents in any order, and keeps the first that match a query. It holds at most twice the limit. */
export class PageCollector<Document extends KeyedDocument = KeyedDocument> {
  /** How many documents were offered. */
  examined = 0;
  readonly #kept: Document[] = [];
  /** No document after this one can be among the first. */
  #last: Document | undefined;

  constructor(private readonly query: Omit<ViewQuery, "indexes">) {}

  /** Says whether the document matches, and comes after the start of the page. `filter` is what is left to check. */
  offer(document: Document, filter: ViewFilter = this.query.filter): boolean {
    const { order, startAfter, limit } = this.query;
    this.examined++;
    if (!matches(filter, document.value) || (startAfter && !isAfter(document, startAfter, order))) return false;
    if (this.#last && compareDocuments(document, this.#last, order) > 0) return true;
    if (this.#kept.push(document) >= 2 * limit) this.#last = this.first().at(-1);
    return true;
  }

  /** The first documents so far, in order. If they were offered in that order, they need no sorting. */
  first(wereOfferedInOrder = false): Document[] {
    const { order, limit } = this.query;
    const kept = wereOfferedInOrder ? this.#kept : this.#kept.sort((a, b) => compareDocuments(a, b, order));
    if (kept.length > limit) kept.length = limit;
    return kept;
  }
}
