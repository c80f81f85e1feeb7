import { type Position, START, type StoredCheckpoint, type TableWrites } from "@contrail-es/event";
import { DocumentSet, type Index } from "@contrail-es/query";
import { ContrailError } from "@contrail-es/runtime";
import { checkpointFrom, partitionOf, type Registration } from "@contrail-es/subscription";
import { openDocument } from "../../storage/document.js";
import type { ChangeListener } from "../query-source.js";

// Indexing takes longer than loading, so the first query need not wait for it. That query scans so many documents at most.
const MAX_UNINDEXED = 200_000;
// So many are indexed before the first answer. That is enough for even the first query to be warned of a missing index.
const MIN_INDEXED = 5_000;

/** What the documents of a copy are kept with. */
export interface CopiedDocumentsOptions {
  readonly name: string;
  readonly registration: Registration;
  readonly indexes: readonly Index[];
  readonly maxBytes: number;
  readonly listener: ChangeListener;
}

/** A partition's checkpoint, as far as a copy needs it. */
export interface CopiedCheckpoint {
  readonly position: Position;
  /** 0 if there is none. */
  readonly revision: number;
}

/** The documents and checkpoints of one build of a view, as its writes have left them. */
export class CopiedDocuments {
  readonly documents: DocumentSet;
  /** For each partition, the highest position in any document or checkpoint so far. */
  readonly highest: Position[];
  /** The latest checkpoints. Documents that were written before them may still be on their way. */
  readonly latest: CopiedCheckpoint[];
  /** The checkpoints from when the copy had last caught up, so it has every document that they stand for. */
  settled: readonly CopiedCheckpoint[] | undefined;
  #isPrepared = false;

  constructor(private readonly options: CopiedDocumentsOptions) {
    const { partitions } = options.registration;
    this.documents = new DocumentSet(options.indexes);
    this.highest = Array(partitions).fill(START);
    this.latest = Array(partitions).fill({ position: START, revision: 0 });
  }

  /** Throws if the copy would grow past its bound, or if the writes show that the storage was wiped. */
  apply({ documents, checkpoints, isCaughtUp }: TableWrites): void {
    const { listener, maxBytes } = this.options;
    for (const checkpoint of checkpoints) this.#applyCheckpoint(checkpoint);
    for (const stored of documents) {
      const document = openDocument(stored);
      if (this.settled || this.documents.unindexed >= MAX_UNINDEXED) this.documents.set(document.key, document.value);
      else this.documents.setUnindexed(document.key, document.value);
      this.#raise(partitionOf(document.key, this.highest.length), document.position);
      if (this.documents.bytes > maxBytes) throw this.#tooLargeError();
      if (this.settled) listener.changed(document);
    }
    if (isCaughtUp && !this.settled) this.documents.indexNext(MIN_INDEXED);
    if (isCaughtUp) this.settled = [...this.latest];
  }

  #applyCheckpoint(stored: StoredCheckpoint & { readonly partition: number }): void {
    const { name, registration } = this.options;
    const { partition, revision } = stored;
    const before = this.latest[partition];
    if (!before) {
      // This is the record that the build is prepared, which is written only once, unless the build begins again.
      if (this.#isPrepared) throw wipedError(name);
      this.#isPrepared = true;
      return;
    }
    const { position } = checkpointFrom(stored, registration, name);
    if (position < before.position) throw wipedError(name);
    this.latest[partition] = { position, revision };
    this.#raise(partition, position);
  }

  #raise(partition: number, position: Position): void {
    if (position > (this.highest[partition] as Position)) this.highest[partition] = position;
  }

  #tooLargeError(): ContrailError {
    const { name, maxBytes } = this.options;
    const problem = `Queries on ${name} need a copy of it in memory, which passed its bound of ${maxBytes} bytes at ${this.documents.size} documents.`;
    const advice = "Raise maxCopyBytes in app.project, or keep the view in PostgreSQL with postgresViews.";
    return new ContrailError("LIMIT_EXCEEDED", `${problem} ${advice}`);
  }
}

/** The error that ends a copy whose storage has lost what the copy holds. */
export function wipedError(name: string): ContrailError {
  return new ContrailError("UNAVAILABLE", `The storage of ${name} was wiped or set back.`);
}
