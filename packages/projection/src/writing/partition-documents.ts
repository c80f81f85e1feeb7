import type { StoredDocument, ViewFilter } from "@contrail-es/event";
import type { Wait } from "@contrail-es/runtime";
import type { TargetedEvent } from "../matching/filed-events.js";
import { MatchFinder, type MatchFinderOptions } from "../matching/match-finder.js";
import { bytesOf, type OpenDocument, openDocument, openOrBegin } from "../storage/document.js";
import { DocumentCache } from "../storage/document-cache.js";
import type { HeldDocuments } from "./held-documents.js";

// The size of a document is not known until it is read, so each group is sized by the one before.
const FIRST_GROUP = 32;
const MAX_GROUP = 1_000;
const GROUP_BYTES = 1024 * 1024;

/** Documents by key. One that has never been stored is `undefined`. */
export type DocumentGroup = ReadonlyMap<string, StoredDocument | undefined>;

/** Where one partition's documents are. */
export interface PartitionDocumentsOptions extends Omit<MatchFinderOptions, "cache"> {
  /** The partition has stored nothing yet. */
  readonly isNew: boolean;
}

/** Is told that some of the documents which were asked for are not in storage. Throws if they were lost. */
export type CheckAbsent = (group: DocumentGroup, wait: Wait) => Promise<void>;

/** The stored documents of one partition, as its writer reads them: from its cache, or else from storage. */
export class PartitionDocuments {
  readonly #cache: DocumentCache;
  /** Made at the first `{ where }` event, so that other views pay nothing for it. */
  #finder: MatchFinder | undefined;

  constructor(private readonly options: PartitionDocumentsOptions) {
    this.#cache = new DocumentCache(options.partitions, options.isNew);
  }

  async open(keys: Iterable<string>, checkAbsent: CheckAbsent, wait: Wait): Promise<Map<string, OpenDocument>> {
    const open = new Map<string, OpenDocument>();
    for (const [key, stored] of await this.#read(keys, checkAbsent, wait)) open.set(key, openOrBegin(key, stored));
    return open;
  }

  /** Opens the documents that some events name, as they are held if they are. */
  async openOver(
    held: HeldDocuments,
    events: readonly TargetedEvent[],
    checkAbsent: CheckAbsent,
    wait: Wait,
  ): Promise<Map<string, OpenDocument>> {
    const open = new Map<string, OpenDocument>();
    const others = new Set<string>();
    for (const { route } of events) {
      for (const key of route.keys) {
        if (open.has(key)) continue;
        const document = held.get(key);
        if (document) open.set(key, openDocument(document));
        else others.add(key);
      }
    }
    for (const [key, stored] of await this.#read(others, checkAbsent, wait)) {
      // After a crash a document may be far ahead of the checkpoint. No event changes it, so each batch would read it.
      if (stored && !this.#cache.get(key)) this.remember(stored);
      open.set(key, openOrBegin(key, stored));
    }
    return open;
  }

  /** Reads any number of documents, in groups that fit in memory. It reads a group only when that is asked for. */
  async *inGroups(
    lists: AsyncIterable<Iterable<string>>,
    checkAbsent: CheckAbsent,
    wait: Wait,
  ): AsyncGenerator<DocumentGroup> {
    const keys = new Set<string>();
    let size = FIRST_GROUP;
    for await (const list of lists) {
      for (const key of list) {
        if (keys.add(key).size < size) continue;
        const group = await this.#read(keys, checkAbsent, wait);
        let bytes = 1;
        for (const stored of group.values()) bytes += stored ? bytesOf(stored) : 0;
        size = Math.min(MAX_GROUP, size * 4, Math.ceil((size * GROUP_BYTES) / bytes));
        keys.clear();
        yield group;
      }
    }
    if (keys.size > 0) yield await this.#read(keys, checkAbsent, wait);
  }

  /** The keys of all documents that meet a filter and pass `isWanted`, and perhaps others. */
  find(
    filters: readonly ViewFilter[],
    isWanted: (document: OpenDocument) => boolean,
    wait: Wait,
  ): AsyncIterable<Iterable<string>> {
    this.#finder ??= new MatchFinder({ ...this.options, cache: this.#cache });
    return this.#finder.keys(filters, isWanted, wait);
  }

  /** Takes note of what storage now holds. */
  remember(document: StoredDocument): void {
    this.#finder?.note(document);
    this.#cache.set(document);
  }

  async #read(keys: Iterable<string>, checkAbsent: CheckAbsent, wait: Wait): Promise<DocumentGroup> {
    const group = new Map<string, StoredDocument | undefined>();
    const unknown: string[] = [];
    for (const key of keys) {
      const cached = this.#cache.get(key);
      group.set(key, cached);
      if (!cached && this.#cache.mayBeStored(key)) unknown.push(key);
    }
    if (unknown.length === 0) return group;
    const found = await this.options.table.read(unknown, wait);
    for (const stored of found) {
      group.set(stored.key, stored);
      // A replaced owner may have applied the next events to this document, which is then not written from here.
      if (this.#finder) this.remember(stored);
    }
    if (found.length < unknown.length) await checkAbsent(group, wait);
    return group;
  }
}
