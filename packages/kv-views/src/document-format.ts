import { createHash } from "node:crypto";
import type { KeyValueEntry, StoredDocument } from "@contrail-es/event";
import { decodeRecord, encodeRecord } from "@contrail-es/runtime";

// Escaped, a key must fit in a protocol line of 4 KB.
const PLAIN_KEY_BYTES = 400;
const VALUE = ',"value":';
const START = encodeRecord({ key: "" }).slice(0, -2);

type Head = Omit<StoredDocument, "json" | "revision">;

/** Room for all of a stored document but its key, JSON and notes. */
export const ENVELOPE_BYTES = 256;

/** The part of a bucket's key that stands for a document's: the key itself, or its hash if the key is long. */
export function slotOf(key: string): string {
  if (Buffer.byteLength(key) <= PLAIN_KEY_BYTES) return key;
  // Longer than any plain key, so that no plain key can be made to match it.
  return createHash("sha256")
    .update(key, "utf16le")
    .digest("hex")
    .padEnd(PLAIN_KEY_BYTES + 1, "-");
}

/** One JSON object with the document last, so that it can be put in and cut out as text. */
export function encodeDocument({ key, json, notes, position }: StoredDocument): string {
  const head = encodeRecord({ key, position, notes });
  return json === undefined ? head : `${head.slice(0, -1)}${VALUE}${json}}`;
}

/** Whether a value in the bucket is surely a document or a tombstone. This is quicker than to look at its key. */
export function isDocument({ value }: KeyValueEntry): boolean {
  return value.startsWith(START);
}

/** The reverse of `encodeDocument`. A quote inside a JSON string is escaped, so the first `,"value":` is the field. */
export function decodeDocument(entry: KeyValueEntry): StoredDocument {
  const { value, revision } = entry;
  const at = value.indexOf(VALUE);
  const { key, position, notes } = decodeHead(at < 0 ? value : `${value.slice(0, at)}}`, entry);
  return { key, json: at < 0 ? undefined : value.slice(at + VALUE.length, -1), notes, position, revision };
}

function decodeHead(text: string, entry: KeyValueEntry): Head {
  try {
    const head = JSON.parse(text);
    if (isDocument(entry) && isHead(head)) return head;
  } catch {
    // `decodeRecord` says what is wrong. It is slower, and needs the entry's key for its message.
  }
  return decodeRecord<Head>(text, `A document of view ${entry.key[0]}@${entry.key[1]}`, isHead);
}

function isHead({ key, position }: Partial<Head>): boolean {
  return typeof key === "string" && typeof position === "string";
}
