/** A message in a stream. */
export interface StoredMessage {
  readonly subject: string;
  readonly sequence: number;
  readonly body: string;
  /** True if the next message belongs to the same write, as in a transaction. Only gets report this, not consumers. */
  readonly isMidWrite?: true | undefined;
}

/** A message to store, if the last one on its subject is at `after`. Without `after` it is stored in any case. */
export interface NewMessage {
  readonly subject: string;
  readonly body: string;
  readonly after: number | undefined;
  /** The subject that `after` is about, if that is not the message's own. Its own must then be new. */
  readonly guardedSubject?: string | undefined;
  /** In a batch that several writes share, this message ends one of them. The log is whole if it ends here. */
  readonly endsWrite?: boolean | undefined;
  /** The last sequence that the whole stream must have. Only for the first message of a batch, and with `after`. */
  readonly streamEnd?: number | undefined;
}

/** The header line of a message with `endsWrite`. */
export const ENDS_WRITE = "Contrail-End: 1\r\n";

/** Reads `isMidWrite` from the lines of a message's headers. */
export function isMidWrite(headers: string): true | undefined {
  if (!headers.includes("\nNats-Batch-Id:")) return undefined;
  return (!headers.includes("\nNats-Batch-Commit:") && !headers.includes(`\n${ENDS_WRITE}`)) || undefined;
}

/** Which message to get, as the JetStream API spells it. A subject is one that a message can have, or `>` for any. */
export type MessageQuery =
  | { readonly last_by_subj: string }
  | { readonly seq: number; readonly next_by_subj?: string }
  | { readonly start_time: string; readonly next_by_subj?: ">" };
