import { kindOf } from "@contrail-es/runtime";
import { isForgotten } from "@contrail-es/store";
import { safeJson } from "./escape.js";

/**
 * A document for people: JSON, in which rich values keep their kind. Dates and big integers are written as a condition
 * takes them. With a `margin`, which is what starts a line, the text has a line for each value.
 */
export function documentText(value: unknown, margin?: string): string {
  if (typeof value === "string") return safeJson(value);
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value !== "object" || value === null) return Object.is(value, -0) ? "-0" : String(value);
  if (isForgotten(value)) return "Forgotten";

  const inner = margin === undefined ? undefined : `${margin}  `;
  const text = (one: unknown): string => documentText(one, inner);
  const list = (open: string, items: string[], close: string): string =>
    inner === undefined || items.length === 0
      ? `${open}${items.join(", ")}${close}`
      : `${open}\n${inner}${items.join(`,\n${inner}`)}\n${margin}${close}`;
  switch (kindOf(value)) {
    case "date":
      return `Date("${(value as Date).toISOString()}")`;
    case "bytes":
    case "buffer":
      return `Bytes("${Buffer.from(value as Uint8Array).toString("base64")}")`;
    case "array":
      return list("[", (value as unknown[]).map(text), "]");
    case "set":
      return list("Set [", Array.from(value as Set<unknown>, text), "]");
    case "map": {
      const pairs = Array.from(value as Map<unknown, unknown>, ([key, one]) => `${text(key)} => ${text(one)}`);
      return list("Map {", pairs, "}");
    }
    default: {
      const fields = Object.entries(value).map(([name, one]) => `${safeJson(name)}: ${text(one)}`);
      return list("{", fields, "}");
    }
  }
}

/** A key or a field's name as it is, or as a JSON string if it would otherwise be invisible or look like another. */
export function keyText(key: string): string {
  return /^$|^["\s]|\s$|[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}]/u.test(key) ? safeJson(key) : key;
}

/** The start of a text. */
export function cutOff(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length).replace(/\p{Cs}$/u, "")}…` : text;
}
