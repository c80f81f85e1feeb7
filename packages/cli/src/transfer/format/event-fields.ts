import { hash } from "node:crypto";
import { EVENT_LIMITS } from "@contrail-es/event";
import {
  ContrailError,
  checkInteger,
  checkName,
  checkObject,
  copy,
  formatValue,
  invalidInput,
  messageOf,
  revive,
} from "@contrail-es/runtime";
import { keyNamesIn, STORED_EVENT_FIELDS, type StoredEvent } from "@contrail-es/store";

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;
const TIME = /^((?:\d{4}|[+-]\d{6})-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)(\.\d{1,9})?(Z|[+-]\d\d(?::?\d\d)?)$/;
// Already in the stored form, and on a day that every year has. Most times are, and a `Date` is slow to make.
const PLAIN_UTC_TIME =
  /^\d{4}-(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30))T(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,9})?Z$/;

const REQUIRED = ["type", "time"];
const REFERENCES = ["correlationId", "causationId", "commandId"] as const;

/**
 * The event that the fields of a line stand for, checked so that a reader will be able to load it. `place` holds the
 * line's required fields, and `others` names all that it may have besides an event's.
 */
export function storedEventFrom(
  fields: Record<string, unknown>,
  place: Record<string, unknown>,
  others: readonly string[],
): StoredEvent {
  for (const name in fields) checkKind(name, fields[name], others);
  for (const name in place) if (place[name] === undefined) throw missingFieldError(name, place);
  for (const name of REQUIRED) if (fields[name] === undefined) throw missingFieldError(name, place);
  const event = fields as Partial<StoredEvent>;
  checkName("type", event.type, EVENT_LIMITS.eventTypeBytes);
  if (event.schemaVersion !== undefined) checkInteger("schemaVersion", event.schemaVersion, 1);
  for (const name of REFERENCES) {
    if (event[name] !== undefined) checkName(name, event[name], EVENT_LIMITS.referenceBytes);
  }
  if (event.id !== undefined && !UUID.test(event.id)) {
    throw invalidInput("id", "a UUID, or left out (another kind of id can go in metadata)", event.id);
  }
  if (event.id === undefined && "sealed" in fields)
    throw invalidInput("id", "given, since sealed is bound to it", event.id);
  checkContent(event);

  const time = inUtc(event.time as string);
  const id = event.id?.toLowerCase() ?? derivedId(place, event.type, time);
  const stored = Object.assign({ id, type: event.type, time }, fields);
  stored.id = id;
  stored.time = time;
  return stored;
}

function missingFieldError(name: string, place: object): ContrailError {
  const needed = [...Object.keys(place), ...REQUIRED].join(", ");
  return new ContrailError("INVALID_INPUT", `It has no ${name}. A line needs ${needed}.`);
}

function checkKind(name: string, value: unknown, others: readonly string[]): void {
  if (!Object.hasOwn(STORED_EVENT_FIELDS, name)) {
    const known = [...others, ...Object.keys(STORED_EVENT_FIELDS)].join(", ");
    const message = `It has a field ${formatValue(name)}, which is none of: ${known}. Correct it or move it into metadata; if a newer Contrail wrote it, upgrade.`;
    throw new ContrailError("INVALID_INPUT", message);
  }
  const kind = STORED_EVENT_FIELDS[name as keyof typeof STORED_EVENT_FIELDS];
  const actual = value === null ? "null" : Array.isArray(value) ? "array" : typeof value;
  if (kind !== "any" && kind !== actual) throw invalidInput(name, `a JSON ${kind}`, value);
}

/** A malformed `sealed`, or a type table that does not fit, would make the aggregate unloadable for good. */
function checkContent(event: Partial<StoredEvent>): void {
  const { codec, data, metadata = {}, types, sealed } = event;
  if (sealed !== undefined && !(Array.isArray(sealed) && keyNamesIn(event as StoredEvent).length === sealed.length)) {
    throw new ContrailError("INVALID_INPUT", "sealed must be as an export wrote it: a list of { key, fields, data }.");
  }
  if (codec !== undefined) {
    checkName("codec", codec, 64);
    const isBase64 = typeof data === "string" && Buffer.from(data, "base64").toString("base64") === data;
    if (!isBase64) throw new ContrailError("INVALID_INPUT", "With a codec, data must be padded base64.");
  }
  if (types === undefined) return;
  if (!types.every(isRow)) {
    throw new ContrailError("INVALID_INPUT", 'Each row of types must be like [["data", "when"], "date"].');
  }
  // Only the user's codec could show what the other rows point at.
  const visible = types.filter(([path]) => codec === undefined || path[0] === "metadata");
  try {
    checkObject("metadata", (revive(copy({ data, metadata }), visible) as StoredEvent).metadata);
  } catch (error) {
    throw new ContrailError("INVALID_INPUT", `types does not fit the event: ${messageOf(error)}. Correct that row.`);
  }
}

function isRow(row: unknown): boolean {
  if (!Array.isArray(row) || row.length !== 2 || typeof row[1] !== "string" || !Array.isArray(row[0])) return false;
  const path: unknown[] = row[0];
  const isStep = (step: unknown): boolean => typeof step === "string" || Number.isInteger(step);
  return (path[0] === "data" || path[0] === "metadata") && path.every(isStep);
}

/** The same instant in UTC, with all its digits. A time that is in UTC already keeps its text. */
function inUtc(time: string): string {
  if (PLAIN_UTC_TIME.test(time)) return time;
  const [, day, clock, fraction = "", zone = ""] = TIME.exec(time) ?? [];
  const offset = zone === "Z" ? zone : `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : "00"}`;
  const local = `${day}T${clock}`;
  // Dates roll 30 February over into March, so read it back. `toJSON` gives null for no date at all.
  const seconds: string | null = new Date(`${local}${offset}`).toJSON();
  const utc = `${seconds?.slice(0, -5)}${fraction}Z`;
  if (day && seconds && new Date(`${local}Z`).toJSON()?.startsWith(local) && !Number.isNaN(Date.parse(utc))) return utc;
  throw invalidInput("time", 'a real ISO 8601 time with a zone, such as "2026-01-31T09:30:00Z"', time);
}

/** A version 8 UUID that is the same in each run, so that a second import knows the event. It must never change. */
function derivedId(
  { aggregateType, aggregateId, version }: Record<string, unknown>,
  type: string,
  time: string,
): string {
  const hex = hash("sha256", JSON.stringify([aggregateType, aggregateId, version, type, time]));
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-8${hex.slice(13, 16)}-8${hex.slice(17, 20)}-${hex.slice(20, 32)}`;
}
