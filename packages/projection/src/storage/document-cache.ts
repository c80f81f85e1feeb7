import type { StoredDocument } from "@contrail-es/event";
import { LRUCache } from "lru-cache";
import { bytesOf } from "./document.js";
import { KeyFilter } from "./key-filter.js";

const CACHE_BYTES = 32 * 1024 * 1024;

/** The documents that one partition has lately used. No other process writes them, so they cannot go stale. */
export class DocumentCache {
  readonly #documents: LRUCache<string, StoredDocument>;
  /** The keys of all that storage holds, if it was empty at first. */
  readonly #storedKeys: KeyFilter | undefined;
  #hasOverflowed = false;
  #wasFilled = false;

  /** All the partitions of a view share one budget of memory. */
  constructor(
    partitions: number,
    private readonly storageWasEmpty: boolean,
  ) {
    this.#documents = new LRUCache({ maxSize: Math.ceil(CACHE_BYTES / partitions), sizeCalculation: bytesOf });
    this.#storedKeys = storageWasEmpty ? new KeyFilter(partitions) : undefined;
  }

  /** Whether storage may have a key that the cache does not. Knowing that it has not spares a new build its reads. */
  mayBeStored(key: string): boolean {
    return !this.#storedKeys || (this.#hasOverflowed && this.#storedKeys.mayHave(key));
  }

  /** Whether the cache has every document that storage has. Tombstones may be missing. */
  get hasAllDocuments(): boolean {
    return (this.storageWasEmpty || this.#wasFilled) && !this.#hasOverflowed;
  }

  get(key: string): StoredDocument | undefined {
    return this.#documents.get(key);
  }

  documents(): StoredDocument[] {
    return [...this.#documents.values()];
  }

  set(document: StoredDocument): void {
    const size = this.#documents.size + (this.#documents.has(document.key) ? 0 : 1);
    this.#documents.set(document.key, document);
    this.#storedKeys?.add(document.key);
    if (this.#documents.size < size) this.#hasOverflowed = true;
  }

  /** Takes in a scan of the partition's documents, unless it has them all or is known to be too small. */
  async fill(scan: AsyncIterable<readonly StoredDocument[]>): Promise<void> {
    if (this.#hasOverflowed || this.hasAllDocuments) return;
    for await (const documents of scan) {
      for (const document of documents) this.set(document);
      // A scan that is cut short may have given old versions.
      if (this.#hasOverflowed) return this.#documents.clear();
    }
    this.#wasFilled = true;
  }
}
