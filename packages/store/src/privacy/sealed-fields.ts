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

/** Moves the personal fields out of an event's data. `plainTexts` are what was encrypted, group by group. */
export function sealFields(
  { at, keys, groups }: Sealing,
  id: string,
  event: NewEvent,
  what: () => string,
): { data: unknown; sealed: SealedFields[]; plainTexts: string[] } {
  const whole = event.data as Record<string, unknown>;
  const data: Record<string, unknown> = {};
  for (const field of Object.keys(whole)) {
    if (!groups.some(({ fields }) => fields.includes(field))) setOwn(data, field, whole[field]);
  }
  const plainTexts: string[] = [];
  const sealed = groups.map(({ key, fields }) => {
    const personal = {};
    for (const field of fields) setOwn(personal, field, whole[field]);
    const { json: value, types } = flatten(personal, what);
    const text = JSON.stringify({ value, types });
    plainTexts.push(text);
    const bound = associatedData(at, id, event.type, fields);
    return { key, fields, data: encrypt(keys.byName.get(key) as Buffer, Buffer.from(text), bound) };
  });
  return { data, sealed, plainTexts };
}

/** The data of an event that was just sealed, as `openFields` will give it, without the cost of decrypting. */
export function withPlainTexts(rest: unknown, plainTexts: readonly string[]): unknown {
  const data = { ...(rest as object) };
  for (const text of plainTexts) putBack(data, text);
  return data;
}

function putBack(data: object, plainText: string): void {
  for (const [field, value] of Object.entries(deserialize(plainText) as object)) setOwn(data, field, value);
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
    putBack(data, plain.toString());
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
