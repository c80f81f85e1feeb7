import { createHash } from "node:crypto";
import type { Position, StoredDocument } from "@contrail-es/event";

// A `text` column cannot hold NUL or a lone surrogate, and `jsonb` cannot hold their escapes either.
const UNSTORABLE = /[\0\p{Surrogate}]/gu;
const ESCAPE = /\\(?:ud[89ab]..\\ud[c-f]..|(u0000|ud[89a-f]..)|.)/gi;

/** A document as `view_rows` holds it. */
export interface Row {
  /** The key's SHA-256 in hex, since an index cannot hold a long key. */
  readonly slot: string;
  readonly key: string;
  readonly json: string | null;
  readonly notes: string | null;
  /** The true key, JSON and notes, if their own columns had to be made readable. */
  readonly exact: string | null;
  readonly position: string;
  readonly revision: string;
}

/** Selects a `Row` from `view_rows r`. */
export const COLUMNS =
  "encode(r.slot, 'hex') AS slot, r.key, r.json, r.notes, r.exact, r.position, r.revision::text AS revision";

/** The slot of a key. It hashes UTF-16, in which lone surrogates stay distinct. */
export function slotOf(key: string): string {
  return createHash("sha256").update(key, "utf16le").digest("hex");
}

/** The row for a document. What SQL cannot hold shows there as U+FFFD. */
export function rowOf(document: StoredDocument): Row {
  const key = readable(document.key);
  const notes = document.notes && readable(document.notes);
  const json =
    document.json && readable(document.json).replace(ESCAPE, (all, unstorable) => (unstorable ? "\\ufffd" : all));
  const same = key === document.key && json === document.json && notes === document.notes;
  return {
    slot: slotOf(document.key),
    key,
    json: json ?? null,
    notes: notes ?? null,
    exact: same ? null : JSON.stringify({ key: document.key, json: document.json, notes: document.notes }),
    position: document.position,
    revision: String(document.revision),
  };
}

/** The reverse of `rowOf`. */
export function documentOf(row: Row): StoredDocument {
  const { key, json, notes }: Pick<Row, "key" | "json" | "notes"> = row.exact === null ? row : JSON.parse(row.exact);
  return {
    key,
    json: json ?? undefined,
    notes: notes ?? undefined,
    position: row.position as Position,
    revision: Number(row.revision),
  };
}

function readable(text: string): string {
  return text.replace(UNSTORABLE, "\ufffd");
}
