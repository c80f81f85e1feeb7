import { types as kinds } from "node:util";
import type { RecordedEvent } from "@contrail-es/event";
import { flatten, hasMoreValuesThan, messageOf, VALUE_LIMITS } from "@contrail-es/runtime";

/** An object as plain JSON, with a `types` table if it held rich values. Fields that are `undefined` are left out. */
export function toJson(fields: object): Record<string, unknown> {
  const value = Object.fromEntries(Object.entries(fields).filter(([, field]) => field !== undefined));
  const flat = flattenLeniently(value);
  const json = flat.json as Record<string, unknown>;
  return flat.types ? { ...json, types: flat.types } : json;
}

function flattenLeniently(value: object): ReturnType<typeof flatten> {
  const what = (): string => "The response";
  try {
    try {
      return flatten(value, what, true);
    } catch (error) {
      if (hasMoreValuesThan(value, VALUE_LIMITS.values)) throw error;
      // States and the details of a rejection are never stored, so they may hold what the log would refuse.
      return flatten(toStorable(value, []), what, true);
    }
  } catch (cause) {
    // Not as LIMIT_EXCEEDED, which would tell the client that its command was not stored.
    throw new Error(messageOf(cause), { cause });
  }
}

/** Instances become their `toJSON()` or their own fields. Functions, symbols and references to an ancestor are dropped. */
function toStorable(value: unknown, ancestors: readonly object[]): unknown {
  if (typeof value === "function" || typeof value === "symbol") return undefined;
  if (typeof value !== "object" || value === null) return value;
  if (ancestors.includes(value) || ancestors.length >= VALUE_LIMITS.nesting / 2) return undefined;
  const inner = (item: unknown): unknown => toStorable(item, [...ancestors, value]);
  if (kinds.isDate(value)) return Number.isNaN(value.getTime()) ? null : new Date(value);
  if (kinds.isUint8Array(value)) return new Uint8Array(value);
  if (kinds.isMap(value)) return new Map([...value].map(([key, item]) => [inner(key), inner(item)]));
  if (kinds.isSet(value)) return new Set([...value].map(inner));
  if (Array.isArray(value)) return Array.from(value, inner);
  if ("toJSON" in value && typeof value.toJSON === "function") return inner(value.toJSON());
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, inner(item)]));
}

/** An event as it is sent, with every field that it has, known here or not. */
export function eventToJson(event: RecordedEvent): Record<string, unknown> {
  return toJson({ ...event, time: event.time.toISOString() });
}
