import type { StoredDocument, ViewFilter, ViewTable } from "@contrail-es/event";
import { type Index, nameOf } from "@contrail-es/query";
import type { Wait } from "@contrail-es/runtime";
import { partitionOf } from "@contrail-es/subscription";
import { type OpenDocument, openDocument } from "../storage/document.js";
import type { DocumentCache } from "../storage/document-cache.js";
import { KeyIndex } from "./key-index.js";
import { Pacer } from "./pacer.js";
import { queryTable, ScanInstead } from "./query-table.js";
import { scanTable } from "./scan-table.js";
import { requiredTerms, type Term } from "./terms.js";

// Without an index, a database tests each filter against each row. Past this many, one scan from here is cheaper.
const MAX_UNINDEXED_FILTERS = 16;
const STEP_DOCUMENTS = 200;

/** What a partition finds the matches of its `{ where }` events in. */
export interface MatchFinderOptions {
  readonly table: ViewTable<unknown>;
  readonly cache: DocumentCache;
  readonly indexes: readonly Index[];
  readonly partition: number;
  readonly partitions: number;
}

/**
 * Finds the stored documents of one partition that may meet some filters. In order of preference, it uses its own index,
 * the storage's indexes, a scan of the cache, an unindexed query, and a scan of the storage.
 */
export class MatchFinder {
  readonly #index: KeyIndex;
  readonly #leadingFields: ReadonlySet<string>;

  constructor(private readonly options: MatchFinderOptions) {
    this.#index = new KeyIndex(options.partitions);
    this.#leadingFields = new Set(options.indexes.flatMap((fields) => fields.slice(0, 1).map(nameOf)));
  }

  /** Must be told of each document that the partition reads or writes, before the cache is. */
  note(document: StoredDocument): void {
    const before = this.options.cache.get(document.key);
    if (before) this.#index.remove(before);
    this.#index.add(document);
  }

  /**
   * The keys of all documents that meet a filter and pass `isWanted`. Other keys may come too, and a key may come twice.
   * The caller may write documents meanwhile.
   */
  async *keys(
    filters: readonly ViewFilter[],
    isWanted: (document: OpenDocument) => boolean,
    wait: Wait,
  ): AsyncGenerator<Iterable<string>> {
    try {
      yield* this.#find(filters, isWanted, this.options.table.query !== undefined, wait);
    } catch (error) {
      if (!(error instanceof ScanInstead)) throw error;
      yield* this.#find(filters, isWanted, false, wait);
    }
  }

  async *#find(
    filters: readonly ViewFilter[],
    isWanted: (document: OpenDocument) => boolean,
    mayQuery: boolean,
    wait: Wait,
  ): AsyncGenerator<Iterable<string>> {
    const { cache } = this.options;
    const unindexed = filters.filter((filter) => !(mayQuery && this.#hasStorageIndex(filter)));
    const lacking = this.#index.fieldsLackingFor(filters);
    if (lacking.length > 0 && (unindexed.length > 0 || cache.hasAllDocuments)) {
      await cache.fill(this.#scanStorage(wait));
      await this.#index.extend(lacking, this.#scan(wait));
    }
    const known = this.#index.lookUp(filters);
    if (known) return yield known;

    const asksStorage = mayQuery && !cache.hasAllDocuments && unindexed.length <= MAX_UNINDEXED_FILTERS;
    if (!asksStorage) await cache.fill(this.#scanStorage(wait));
    for await (const documents of asksStorage ? this.#ownIn(this.#query(filters, wait), wait) : this.#scan(wait))
      yield documents.filter((stored) => isWanted(openDocument(stored))).map(({ key }) => key);
  }

  /** Whether one of the view's indexes leads the storage to the matches of a filter. */
  #hasStorageIndex(filter: ViewFilter): boolean {
    const isLeading = ({ name }: Term): boolean => this.#leadingFields.has(name);
    return requiredTerms(filter, (term) => (isLeading(term) ? 0 : 1))?.every(isLeading) ?? false;
  }

  /** One query for each filter that has an index, and one for all the others. */
  #query(filters: readonly ViewFilter[], wait: Wait): AsyncIterable<readonly StoredDocument[]> {
    const { table, indexes } = this.options;
    const queries: ViewFilter[] = [];
    const others: ViewFilter[] = [];
    for (const filter of filters) (this.#hasStorageIndex(filter) ? queries : others).push(filter);
    if (others.length > 0) queries.push({ op: "or", filters: others });
    return queryTable(table, queries, indexes, wait);
  }

  #scan(wait: Wait): AsyncIterable<StoredDocument[]> {
    const { cache } = this.options;
    return cache.hasAllDocuments ? this.#ownIn([cache.documents()], wait) : this.#scanStorage(wait);
  }

  #scanStorage(wait: Wait): AsyncIterable<StoredDocument[]> {
    return this.#ownIn(scanTable(this.options.table, this.options.partition, wait), wait);
  }

  /** The partition's own documents, in small steps. */
  async *#ownIn(
    pages: AsyncIterable<readonly StoredDocument[]> | Iterable<readonly StoredDocument[]>,
    wait: Wait,
  ): AsyncGenerator<StoredDocument[]> {
    const { partition, partitions } = this.options;
    const pacer = new Pacer(wait);
    for await (const page of pages) {
      for (let from = 0; from < page.length; from += STEP_DOCUMENTS) {
        yield page.slice(from, from + STEP_DOCUMENTS).filter(({ key }) => partitionOf(key, partitions) === partition);
        if (pacer.isDue) await pacer.pause();
      }
    }
  }
}
