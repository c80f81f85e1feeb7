import type { Position, StoredDocument } from "@contrail-es/event";
import {
  ContrailError,
  decodeRecord,
  encodeRecord,
  flatten,
  formatValue,
  revive,
  type TypeTable,
} from "@contrail-es/runtime";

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

/** Brings a stored document back, as a value of the caller's own. */
export function openDocument({ key, json, notes, position, revision }: StoredDocument): OpenDocument {
  const what = `Document ${formatValue(key)}`;
  const { types, retried }: Notes = notes === undefined ? {} : decodeRecord<Notes>(notes, what);
  try {
    return {
      key,
      value: json === undefined ? undefined : revive(JSON.parse(json), types),
      position,
      retried,
      revision,
    };
  } catch {
    throw new ContrailError("CORRUPT_HISTORY", `${what} is damaged. Reset the view to build it again.`);
  }
}

/** A document ready to store. Refuses one that could not come back, or is too large. */
export function closeDocument(
  { key, value, position, retried, revision }: OpenDocument,
  maxBytes: number,
): StoredDocument {
  const what = `Document ${formatValue(key)}`;
  const { json: flat, types } =
    value === undefined ? { json: undefined, types: undefined } : flatten(value, () => what, true);
  const json = flat === undefined ? undefined : JSON.stringify(flat);
  const notes = types || retried ? encodeRecord({ types, retried }) : undefined;
  const bytes = Buffer.byteLength(JSON.stringify([key, notes])) + Buffer.byteLength(json ?? "");
  if (bytes <= maxBytes) return { key, json, notes, position, revision };
  throw new ContrailError(
    "LIMIT_EXCEEDED",
    `${what} would take ${bytes} bytes, past the limit of ${maxBytes}. Split it over more keys.`,
  );
}
