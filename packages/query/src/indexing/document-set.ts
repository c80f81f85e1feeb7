import type { ViewFilter, ViewQuery } from "@contrail-es/event";
import { matches, requiredFilters } from "../conditions/matches.js";
import { elementsOf, readField } from "../fields.js";
import type { KeyedDocument } from "../ordering/order.js";
import { PageCollector } from "../ordering/page-collector.js";
import { chooseIndexes } from "./choose-indexes.js";
import { IndexTree } from "./index-tree.js";
import { IndexWalk, type Visit } from "./index-walk.js";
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
  /** The documents that are in no tree yet. Every query looks at all of them. */
  readonly #unindexed = new Map<string, KeyedDocument>();

  constructor(indexes: readonly Index[]) {
    this.#indexes = indexes.map((fields) => new IndexTree(fields));
    this.#trees = [...this.#indexes, this.#byKey];
  }

  get size(): number {
    return this.#byKey.root.size + this.#unindexed.size;
  }

  /** How many documents wait for `indexNext`. */
  get unindexed(): number {
    return this.#unindexed.size;
  }

  /** Adds or replaces a document, or with `undefined` removes it. */
  set(key: string, value: unknown): void {
    this.#remove(key);
    if (value !== undefined) this.#index(this.#counted({ key, value }));
  }

  /** As `set`, but leaves the indexing, which takes most of the time, to `indexNext`. Queries find the document at once. */
  setUnindexed(key: string, value: unknown): void {
    this.#remove(key);
    if (value !== undefined) this.#unindexed.set(key, this.#counted({ key, value }));
  }

  /** Indexes up to so many of the documents that `setUnindexed` has left. */
  indexNext(count: number): void {
    let left = count;
    for (const document of this.#unindexed.values()) {
      if (left-- === 0) return;
      this.#unindexed.delete(document.key);
      this.#index(document);
    }
  }

  /** The first documents that match, and how many indexed ones it looked at to find them. */
  page(query: Query): { documents: KeyedDocument[]; examined: number } {
    const collector = new PageCollector(query);
    const isInOrder = this.#walk(query, (document, unproven) => collector.offer(document, unproven));
    return { documents: collector.first(isInOrder), examined: collector.examined - this.unindexed };
  }

  /** How many documents match, and how many indexed ones it looked at to find them. */
  count(filter: ViewFilter): { count: number; examined: number } {
    if (requiredFilters(filter).length === 0) return { count: this.size, examined: 0 };
    let [count, examined] = [0, 0];
    this.#walk({ filter, order: [], startAfter: undefined, limit: Infinity }, ({ value }, unproven) => {
      examined++;
      return matches(unproven, value) && ++count > 0;
    });
    return { count, examined: examined - this.unindexed };
  }

  /** Gives `visit` each candidate once, and says whether it did so in the query's order. */
  #walk(query: Query, visit: Visit): boolean {
    const required = requiredFilters(query.filter);
    const chosen = chooseIndexes(this.#trees, required, query);
    const visitOnce = chosen.length > 1 ? remembering(visit) : visit;
    let isInOrder = chosen.length === 1 && this.unindexed === 0;
    for (const { tree, plan } of chosen) {
      const walk = new IndexWalk(plan, required, query.startAfter?.key, visitOnce);
      walk.run(tree.root, query.limit);
      isInOrder &&= walk.isInOrder;
    }
    for (const document of this.#unindexed.values()) visit(document, query.filter);
    return isInOrder;
  }

  #index(document: KeyedDocument): void {
    for (const tree of this.#trees) tree.add(document);
  }

  #remove(key: string): void {
    const before = this.#unindexed.get(key) ?? (this.#byKey.root.byValue.get(key) as KeyedDocument | undefined);
    if (!before) return;
    this.bytes -= this.#bytesOf(before);
    if (!this.#unindexed.delete(key)) for (const tree of this.#trees) tree.remove(before);
  }

  #counted(document: KeyedDocument): KeyedDocument {
    this.bytes += this.#bytesOf(document);
    return document;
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

function remembering(visit: Visit): Visit {
  const answers = new Map<KeyedDocument, boolean>();
  return (document, unproven) => {
    const answer = answers.get(document) ?? visit(document, unproven);
    answers.set(document, answer);
    return answer;
  };
}
