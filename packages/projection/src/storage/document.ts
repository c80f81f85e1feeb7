import { type Position, START, type StoredDocument } from "@contrail-es/event";
import {
  ContrailError,
  decodeRecord,
  encodeRecord,
  flatten,
  formatValue,
  revive,
  type TypeTable,
} from "@contrail-es/runtime";
import { LRUCache } from "lru-cache";

/** What Contrail keeps beside a document's JSON. */
interface Notes {
  readonly types?: TypeTable | undefined;
  /** The dead letters that were applied out of order, so that none is applied twice. */
  readonly retried?: readonly Position[] | undefined;
}

/** A document while events are applied to it. */
export interface OpenDocument {
  readonly key: string;
  /** `undefined` if there is none. */
  value: unknown;
  position: Position;
  retried: readonly Position[] | undefined;
  readonly revision: number;
}

const RECORD_BYTES = 150;
// Most documents fit even if every character takes an escape in JSON, and so need not be measured.
const MAX_BYTES_PER_CHARACTER = 6;
const PUNCTUATION_BYTES = 16;
// Documents of one shape have the same notes, so the last few are kept decoded.
const MAX_CACHED_NOTES = 1_000;
const decodedNotes = new LRUCache<string, Notes>({ max: 200 });

/** Brings a stored document back, as a value of the caller's own. */
export function openDocument({ key, json, notes, position, revision }: StoredDocument): OpenDocument {
  const { types, retried }: Notes = notes === undefined ? {} : (decodedNotes.get(notes) ?? decodeNotes(notes, key));
  try {
    return {
      key,
      value: json === undefined ? undefined : revive(JSON.parse(json), types),
      position,
      retried,
      revision,
    };
  } catch {
    const message = `Document ${formatValue(key)} is damaged. Reset the view to build it again.`;
    throw new ContrailError("CORRUPT_HISTORY", message);
  }
}

function decodeNotes(text: string, key: string): Notes {
  const notes = decodeRecord<Notes>(text, `Document ${formatValue(key)}`);
  if (text.length <= MAX_CACHED_NOTES && !notes.retried) decodedNotes.set(text, notes);
  return notes;
}

/** A document ready to store. Refuses one that could not come back, or is too large. */
export function closeDocument(
  { key, value, position, retried, revision }: OpenDocument,
  maxBytes: number,
): StoredDocument {
  const what = (): string => `Document ${formatValue(key)}`;
  const { json: flat, types } =
    value === undefined ? { json: undefined, types: undefined } : flatten(value, what, true);
  const json = flat === undefined ? undefined : JSON.stringify(flat);
  const notes = types || retried ? encodeRecord({ types, retried }) : undefined;
  const stored = { key, json, notes, position, revision };
  const length = key.length + (notes?.length ?? 0) + (json?.length ?? 0);
  if (MAX_BYTES_PER_CHARACTER * length + PUNCTUATION_BYTES <= maxBytes) return stored;
  const bytes = Buffer.byteLength(JSON.stringify([key, notes])) + Buffer.byteLength(json ?? "");
  if (bytes <= maxBytes) return stored;
  throw new ContrailError(
    "LIMIT_EXCEEDED",
    `${what()} would take ${bytes} bytes, past the limit of ${maxBytes}. Split it over more keys.`,
  );
}

/** A document from storage, or else one that has had no event yet. */
export function openOrBegin(key: string, stored: StoredDocument | undefined): OpenDocument {
  return stored ? openDocument(stored) : { key, value: undefined, position: START, retried: undefined, revision: 0 };
}

/** About how much memory a stored document takes. */
export function bytesOf({ key, json, notes }: StoredDocument): number {
  return RECORD_BYTES + key.length + (json?.length ?? 0) + (notes?.length ?? 0);
}
