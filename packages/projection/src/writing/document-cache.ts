import type { StoredDocument } from "@contrail-es/event";
import { LRUCache } from "lru-cache";

const CACHE_BYTES = 32 * 1024 * 1024;
const ENTRY_BYTES = 150;

/** The documents that one partition has lately written. No other process writes them, so they cannot go stale. */
export class DocumentCache {
  readonly #documents: LRUCache<string, StoredDocument>;
  #isComplete: boolean;

  /** All the partitions of a view share one budget of memory. */
  constructor(partitions: number, storageIsEmpty: boolean) {
    this.#isComplete = storageIsEmpty;
    this.#documents = new LRUCache({
      maxSize: Math.ceil(CACHE_BYTES / partitions),
      sizeCalculation: ({ key, json, notes }) => ENTRY_BYTES + key.length + (json?.length ?? 0) + (notes?.length ?? 0),
    });
  }

  /** While this holds, a key that is not in the cache is not in storage either, which spares a new build its reads. */
  get isComplete(): boolean {
    return this.#isComplete;
  }

  get(key: string): StoredDocument | undefined {
    return this.#documents.get(key);
  }

  set(document: StoredDocument): void {
    const size = this.#documents.size + (this.#documents.has(document.key) ? 0 : 1);
    this.#documents.set(document.key, document);
    if (this.#documents.size < size) this.#isComplete = false;
  }
}
