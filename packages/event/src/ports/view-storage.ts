import type { Wait } from "@contrail-es/runtime";
import type { Position } from "../position.js";
import type { CheckpointStore } from "./checkpoint.js";
import type { ViewQuery } from "./view-query.js";

/** One version of a view. */
export interface ViewName {
  readonly namespace: string;
  readonly name: string;
  readonly version: number;
}

/** A document of a view, as storage holds it. */
export interface StoredDocument {
  /** Any string at all: empty, very long, with NUL or with a lone surrogate. */
  readonly key: string;
  /** The document as JSON text, kept as it is. `undefined` once deleted: the rest stays, as a tombstone. */
  readonly json: string | undefined;
  /** Contrail's own notes on it, such as the types of rich values. Text, kept as it is. */
  readonly notes: string | undefined;
  /** The position of the last event applied to it. */
  readonly position: Position;
  /** Above 0, and different after each write. In a batch, the revision that was read, or 0 if there was none. */
  readonly revision: number;
}

/** The work of one partition on some events. */
export interface ViewBatch<StorageTransaction> {
  readonly partition: number;
  /** Each key at most once. */
  readonly documents: readonly StoredDocument[];
  /** The partition's new checkpoint. Text, kept as it is. */
  readonly checkpoint: string;
  /** The revision that the partition's checkpoint must have. */
  readonly revision: number;
  /**
   * The user's own writes, for storage with transactions. If it throws, nothing of the batch is kept and the error is
   * thrown on as it is, unless the storage itself has failed: then that failure is thrown. Writes that the
   * storage refuses only when it commits are `INVALID_INPUT`, which blames the events.
   */
  readonly alongside?: ((transaction: StorageTransaction) => Promise<void>) | undefined;
}

/** One build of a view: its documents, and the checkpoints that go with them. */
export interface ViewTable<StorageTransaction = never> extends CheckpointStore {
  /** Those of the keys that have a document or a tombstone, in any order. It reflects every acknowledged commit. */
  read(keys: readonly string[], wait: Wait): Promise<StoredDocument[]>;
  /**
   * Writes the documents and then the checkpoint, each guarded by its revision. Gives the new revisions, the
   * documents' in the order given, or `undefined` if a guard failed. After a failure some documents may have been
   * written, but the checkpoint only if all were.
   */
  commit(
    batch: ViewBatch<StorageTransaction>,
    wait: Wait,
  ): Promise<{ revision: number; documents: number[] } | undefined>;
  /**
   * Up to `limit` documents, without tombstones, in an order of the storage's choice, and a URL-safe cursor if there
   * may be more. Over all pages, a document that exists throughout comes exactly once. A bad cursor is `INVALID_INPUT`.
   */
  list(
    page: { cursor: string | undefined; limit: number },
    wait: Wait,
  ): Promise<{ documents: StoredDocument[]; cursor: string | undefined }>;
  /**
   * Every document and tombstone written after this resolves, and with `existing` also those from before, until
   * `wait.signal` aborts. Of several writes to one key only the last is sure to come, and never before an earlier one.
   */
  watch(existing: boolean, wait: Wait): Promise<AsyncIterable<readonly StoredDocument[]>>;
  /**
   * The first documents that match, in order and without tombstones. It reflects every acknowledged commit. `examined` is
   * about how many documents it had to look at, which is for the warning about a missing index. Without this method,
   * Contrail answers queries by reading all of `list`.
   */
  query?(query: ViewQuery, wait: Wait): Promise<{ documents: StoredDocument[]; examined?: number | undefined }>;
  /** How many documents match. Without this method, Contrail counts by reading all of `list`. */
  count?(
    query: Pick<ViewQuery, "filter" | "indexes">,
    wait: Wait,
  ): Promise<{ count: number; examined?: number | undefined }>;
  /**
   * Makes those of the indexes that this build lacks, while commits and queries go on. Any number of processes may call it
   * at once. It may take longer than `wait.timeoutMs`, but ends when `wait.signal` aborts. It is called again if it fails,
   * and every minute while the view has indexes. In a deploy, processes may declare different indexes for one build.
   */
  createIndexes?(indexes: ViewQuery["indexes"], wait: Wait): Promise<void>;
}

/** Where views are kept. `viewStorageConformance` in `contrail-es/testing` tests one. Failures are `ContrailError`s. */
export interface ViewStorage<StorageTransaction = never> {
  /** Names the kind of storage, so that two processes cannot build one view in two kinds. */
  readonly kind: string;
  /** False if only this process sees it. Each process then builds a copy of its own. */
  readonly shared: boolean;
  /** Whether `commit` runs `alongside`, atomically with the rest. */
  readonly transactional: boolean;
  /** The most bytes of UTF-8 that a document's `json`, and its `key` and `notes` as JSON strings, may take together. */
  readonly maxDocumentBytes: number;
  /** Opens a build of a view, empty if it is new. A view gets a new `build`, a UUID, each time that it starts over. */
  open(view: ViewName, build: string, wait: Wait): Promise<ViewTable<StorageTransaction>>;
  /** Deletes every build of a view but `keep`, with its checkpoints. */
  drop(view: ViewName, keep: string | undefined, wait: Wait): Promise<void>;
}
