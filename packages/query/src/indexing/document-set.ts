import type { ViewFilter, ViewQuery } from "@contrail-es/event";
import { matches, requiredFilters } from "../conditions/matches.js";
import { elementsOf, readField } from "../fields.js";
import type { KeyedDocument } from "../ordering/order.js";
import { PageCollector } from "../ordering/page-collector.js";
import { chooseIndexes } from "./choose-indexes.js";
import { IndexTree } from "./index-tree.js";
import { IndexWalk } from "./index-walk.js";
import type { Index } from "./indexes-from.js";
import { memorySizeOf } from "./memory-size.js";

// A document's own record, and one entry of an index with its share of the B-trees.
const DOCUMENT_BYTES = 40;
const ENTRY_BYTES = 48;

type Query = Omit<ViewQuery, "indexes">;

/** Documents in memory, with indexes to answer queries. It keeps the values that it is given, which must not change. */
export class DocumentSet {
  /** About how much memory the documents and the indexes take. */
  bytes = 0;
  readonly #byKey = new IndexTree([]);
  readonly #indexes: readonly IndexTree[];
  readonly #trees: readonly IndexTree[];

  constructor(indexes: readonly Index[]) {
    this.#indexes = indexes.map((fields) => new IndexTree(fields));
    this.#trees = [...this.#indexes, this.#byKey];
  }

  get size(): number {
    return this.#byKey.root.size;
  }

  /** Adds or replaces a document, or with `undefined` removes it. */
  set(key: string, value: unknown): void {
    const { root } = this.#byKey;
    const document = { key, value };
    // Most documents are new while a view is loaded, so this tries that first and spares them a search.
    if (value === undefined || !root.byValue.set(key, document, false)) {
      const before = root.byValue.get(key) as KeyedDocument | undefined;
      if (!before) return;
      for (const index of this.#indexes) index.remove(before);
      this.bytes -= this.#bytesOf(before);
      if (value === undefined) return void this.#byKey.remove(before);
      root.byValue.set(key, document);
    }
    root.size = root.byValue.size;
    for (const index of this.#indexes) index.add(document);
    this.bytes += this.#bytesOf(document);
  }

  /** The first documents that match, and how many it looked at to find them. */
  page(query: Query): { documents: KeyedDocument[]; examined: number } {
    const collector = new PageCollector(query);
    this.#walk(query, (document) => collector.offer(document));
    return { documents: collector.first(), examined: collector.examined };
  }

  /** How many documents match, and how many it looked at to find them. */
  count(filter: ViewFilter): { count: number; examined: number } {
    if (requiredFilters(filter).length === 0) return { count: this.size, examined: 0 };
    let [count, examined] = [0, 0];
    this.#walk({ filter, order: [], startAfter: undefined, limit: Infinity }, ({ value }) => {
      examined++;
      return matches(filter, value) && ++count > 0;
    });
    return { count, examined };
  }

  /** Gives `visit` each candidate once. */
  #walk(query: Query, visit: (document: KeyedDocument) => boolean): void {
    const chosen = chooseIndexes(this.#trees, query);
    const visitOnce = chosen.length > 1 ? remembering(visit) : visit;
    for (const { tree, plan } of chosen)
      new IndexWalk(plan, query.startAfter?.key, visitOnce).run(tree.root, query.limit);
  }

  #bytesOf({ key, value }: KeyedDocument): number {
    let entries = this.#trees.length;
    for (const { fields } of this.#indexes) {
      for (const field of fields) {
        const elements = elementsOf(readField(value, field)) as { length?: number; size?: number } | undefined;
        entries += elements?.length ?? elements?.size ?? 0;
      }
    }
    return DOCUMENT_BYTES + memorySizeOf(key) + memorySizeOf(value) + entries * ENTRY_BYTES;
  }
}

function remembering(visit: (document: KeyedDocument) => boolean): (document: KeyedDocument) => boolean {
  const answers = new Map<KeyedDocument, boolean>();
  return (document) => {
    const answer = answers.get(document) ?? visit(document);
    answers.set(document, answer);
    return answer;
  };
}
