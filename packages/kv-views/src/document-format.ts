import { createHash } from "node:crypto";
import type { KeyValueEntry, StoredDocument } from "@contrail-es/event";
import { decodeRecord, encodeRecord } from "@contrail-es/runtime";

// Escaped, a key must fit in a protocol line of 4 KB.
const PLAIN_KEY_BYTES = 400;
const VALUE = ',"value":';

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

/** The reverse of `encodeDocument`. A quote inside a JSON string is escaped, so the first `,"value":` is the field. */
export function decodeDocument({ key: path, value, revision }: KeyValueEntry): StoredDocument {
  const at = value.indexOf(VALUE);
  const { key, position, notes } = decodeRecord<Omit<StoredDocument, "json" | "revision">>(
    at < 0 ? value : `${value.slice(0, at)}}`,
    `A document of view ${path[0]}@${path[1]}`,
    (head) => typeof head.key === "string" && typeof head.position === "string",
  );
  return { key, json: at < 0 ? undefined : value.slice(at + VALUE.length, -1), notes, position, revision };
}
