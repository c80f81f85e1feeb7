import { headerIn } from "../nats-internals/wire.js";

/** A message in a stream. */
export interface StoredMessage {
  readonly subject: string;
  readonly sequence: number;
  readonly body: string;
  /** Its atomic batch, if it was stored in one. Only gets report this, not consumers. */
  readonly batch?: BatchPlace | undefined;
}

/** Where a message stands in an atomic batch. */
export interface BatchPlace {
  readonly id: string;
  /** Whether it must not be stored without the batch's next message, as in the middle of a transaction. */
  readonly needsNext: boolean;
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

/** Reads a message's place in a batch from the lines of its headers. */
export function batchPlaceIn(headers: string): BatchPlace | undefined {
  const id = headerIn(headers, "Nats-Batch-Id");
  if (id === undefined) return undefined;
  return { id, needsNext: !headers.includes("\nNats-Batch-Commit:") && !headers.includes(`\n${ENDS_WRITE}`) };
}

/** Which message to get, as the JetStream API spells it. A subject is one that a message can have, or `>` for any. */
export type MessageQuery =
  | { readonly last_by_subj: string }
  | { readonly seq: number; readonly next_by_subj?: string }
  | { readonly start_time: string; readonly next_by_subj?: ">" };
