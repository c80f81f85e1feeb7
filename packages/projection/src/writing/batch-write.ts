import { type Position, type RecordedEvent, START, type StoredDocument } from "@contrail-es/event";
import type { CheckpointNotes, DeadLetterRetry } from "@contrail-es/subscription";
import { bytesOf } from "../storage/document.js";

// Changes up to these bounds are kept, and go into one commit.
export const MAX_COMMIT_DOCUMENTS = 5_000;
export const MAX_COMMIT_BYTES = 4 * 1024 * 1024;
export const CHUNK_DOCUMENTS = 1_000;

/** Writes documents and the user's own writes. Only the last commit of a batch moves the checkpoint. */
export type Commit = (
  documents: readonly StoredDocument[],
  ownWrites: readonly RecordedEvent[],
  isLast: boolean,
) => Promise<void>;

/**
 * What one batch writes: in one commit if that fits in memory, and otherwise in chunks. The user's own writes may fail,
 * so they go with the first chunk, while there is nothing to undo.
 */
export class BatchWrite {
  #held: readonly StoredDocument[];
  #ownWrites: readonly RecordedEvent[];

  constructor(
    documents: readonly StoredDocument[],
    ownWrites: readonly RecordedEvent[],
    private readonly commit: Commit,
  ) {
    this.#held = documents;
    this.#ownWrites = ownWrites;
  }

  /** Adds any number of changes, of which none is written unless all can be made. Many are therefore made twice. */
  async addAllOrNone(changes: () => AsyncIterable<readonly StoredDocument[]>): Promise<void> {
    const held = new Map<string, StoredDocument>();
    let [bytes, fits] = [0, true];
    for await (const documents of changes()) {
      for (const document of fits ? documents : []) {
        held.set(document.key, document);
        bytes += bytesOf(document);
      }
      fits &&= held.size <= MAX_COMMIT_DOCUMENTS && bytes <= MAX_COMMIT_BYTES;
      if (!fits) held.clear();
    }
    if (fits) this.#held = [...this.#held, ...held.values()];
    else await this.writeInChunks(changes());
  }

  /** Writes what it holds, and then each of these changes as it comes. */
  async writeInChunks(changes: AsyncIterable<readonly StoredDocument[]>): Promise<void> {
    await this.#flush(false);
    for await (const documents of changes)
      for (let from = 0; from < documents.length; from += CHUNK_DOCUMENTS)
        await this.commit(documents.slice(from, from + CHUNK_DOCUMENTS), [], false);
  }

  finish(): Promise<void> {
    return this.#flush(true);
  }

  async #flush(isLast: boolean): Promise<void> {
    await this.commit(this.#held, this.#ownWrites, isLast);
    [this.#held, this.#ownWrites] = [[], []];
  }
}

/** What a commit notes of the batches that are partly written. Its own batch is a retry, or else ends at `end`. */
export function notesOnChunks(
  { begunThrough = START, begunLetters = [] }: CheckpointNotes,
  retry: DeadLetterRetry | undefined,
  end: Position | undefined,
  isLast: boolean,
): CheckpointNotes {
  if (retry) {
    const letters = [...begunLetters.filter((id) => id !== retry.id), ...(isLast ? [] : [retry.id])];
    return { begunLetters: letters.length > 0 ? letters : undefined };
  }
  // After a crash, the events of one batch may come again in several.
  return end === undefined || end < begunThrough ? {} : { begunThrough: isLast ? undefined : end };
}
