import type { NewEvent } from "@contrail-es/event";
import { deserialize, flatten, setOwn } from "@contrail-es/runtime";
import type { EventAddress, SealedFields, StoredEvent } from "../events/stored-event.js";
import { decrypt, encrypt } from "./cipher.js";
import type { Keys } from "./keys/fetched-keys.js";

/** How to seal an event's personal fields. */
export interface Sealing {
  readonly at: EventAddress;
  readonly keys: Keys;
  readonly groups: readonly Omit<SealedFields, "data">[];
}

/** An event that may have fields to seal. */
export interface SealableEvent extends NewEvent {
  readonly sealing?: Sealing | undefined;
}

const associatedData = (at: EventAddress, id: string, type: string, fields: readonly string[]): unknown[] => [
  at.aggregateType,
  at.aggregateId,
  id,
  type,
  fields,
];

/** Moves the personal fields out of an event's data. */
export function sealFields(
  { at, keys, groups }: Sealing,
  id: string,
  event: NewEvent,
  what: () => string,
): { data: unknown; sealed: SealedFields[] } {
  const data: Record<string, unknown> = { ...(event.data as object) };
  const sealed = groups.map(({ key, fields }) => {
    const { json: value, types } = flatten(Object.fromEntries(fields.map((field) => [field, data[field]])), what);
    for (const field of fields) delete data[field];
    const plain = Buffer.from(JSON.stringify({ value, types }));
    return {
      key,
      fields,
      data: encrypt(keys.byName.get(key) as Buffer, plain, associatedData(at, id, event.type, fields)),
    };
  });
  return { data, sealed };
}

/** An event's data with its personal fields put back, or marked as forgotten, or with no keys as encrypted. */
export function openFields(
  { id, type, sealed }: StoredEvent,
  rest: unknown,
  at: EventAddress,
  keys: Keys | undefined,
): unknown {
  if (!Array.isArray(sealed) || !sealed.every(isSealedFields)) throw new Error("its personal fields are malformed");
  const data = { ...(rest as object) };
  for (const { key: name, fields, data: text } of sealed as readonly SealedFields[]) {
    const key = keys?.byName.get(name);
    if (!key) {
      for (const field of fields) setOwn(data, field, key === null ? { $forgotten: true } : { $encrypted: true });
      continue;
    }
    const plain = decrypt(key, text, associatedData(at, id, type, fields));
    if (!plain) throw new Error("its personal fields were altered, moved, or sealed with another key");
    for (const [field, value] of Object.entries(deserialize(plain.toString()) as object)) setOwn(data, field, value);
  }
  return data;
}

/** The names of the keys that a stored event was sealed with. */
export function keyNamesIn({ sealed }: StoredEvent): string[] {
  return Array.isArray(sealed) ? sealed.filter(isSealedFields).map(({ key }) => key) : [];
}

function isSealedFields(value: Partial<SealedFields> | null): value is SealedFields {
  const { key, fields, data } = value ?? {};
  return (
    typeof key === "string" &&
    typeof data === "string" &&
    Array.isArray(fields) &&
    fields.every((field) => typeof field === "string")
  );
}
