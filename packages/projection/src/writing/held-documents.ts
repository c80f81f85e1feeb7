import type { StoredDocument } from "@contrail-es/event";
import { bytesOf } from "../storage/document.js";

/** How much one partition may hold. */
export interface HeldLimits {
  readonly bytes: number;
  readonly documents: number;
}

/**
 * The documents that a partition has changed but not yet written. They are kept as they would be stored, so a handler
 * that changes one in place and then throws cannot spoil them, and one that cannot be stored fails its own batch.
 */
export class HeldDocuments {
  #documents = new Map<string, StoredDocument>();
  #bytes = 0;
  #events = 0;

  constructor(private readonly limits: HeldLimits) {}

  get size(): number {
    return this.#documents.size;
  }

  /** How many events went into the documents. */
  get events(): number {
    return this.#events;
  }

  get isFull(): boolean {
    return this.#bytes >= this.limits.bytes || this.size >= this.limits.documents;
  }

  get(key: string): StoredDocument | undefined {
    return this.#documents.get(key);
  }

  /** Takes in the documents that a batch of this many events has changed. */
  add(documents: readonly StoredDocument[], events: number): void {
    for (const document of documents) {
      const before = this.#documents.get(document.key);
      this.#bytes += bytesOf(document) - (before ? bytesOf(before) : 0);
      this.#documents.set(document.key, document);
    }
    if (documents.length > 0) this.#events += events;
  }

  /** Gives all the documents, and holds none from then on. */
  take(): StoredDocument[] {
    const documents = [...this.#documents.values()];
    [this.#documents, this.#bytes, this.#events] = [new Map(), 0, 0];
    return documents;
  }
}
