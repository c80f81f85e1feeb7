/** A message in a stream. */
export interface StoredMessage {
  readonly subject: string;
  readonly sequence: number;
  readonly body: string;
}

/** Which message to get, in the server's words. A subject is one that a message can have, or `>` for any. */
export type MessageQuery =
  | { readonly last_by_subj: string }
  | { readonly seq: number; readonly next_by_subj?: string }
  | { readonly start_time: string };
