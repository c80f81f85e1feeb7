/** A message in a stream. */
export interface StoredMessage {
  readonly subject: string;
  readonly sequence: number;
  readonly body: string;
  /** True if it belongs to an atomic batch, and is not the last of it. Only gets report this, not consumers. */
  readonly isMidBatch?: true | undefined;
}

/** A message to store, if the last one on its subject is at `after`. Without `after` it is stored in any case. */
export interface NewMessage {
  readonly subject: string;
  readonly body: string;
  readonly after: number | undefined;
  /** The subject that `after` is about, if that is not the message's own. Its own must then be new. */
  readonly guardedSubject?: string | undefined;
}

/** Reads `isMidBatch` from the lines of a message's headers. */
export function isMidBatch(headers: string): true | undefined {
  return (headers.includes("\nNats-Batch-Id:") && !headers.includes("\nNats-Batch-Commit:")) || undefined;
}

/** Which message to get, as the JetStream API spells it. A subject is one that a message can have, or `>` for any. */
export type MessageQuery =
  | { readonly last_by_subj: string }
  | { readonly seq: number; readonly next_by_subj?: string }
  | { readonly start_time: string; readonly next_by_subj?: ">" };
