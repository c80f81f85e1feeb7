import { crc32 } from "node:zlib";
import { ContrailError, deserialize, invalidInput, serialize } from "@contrail-es/runtime";
import { nameOf } from "../fields.js";
import { KINDS, kindOfValue } from "./compare.js";
import type { Order, Place } from "./order.js";

const CHECKSUM_LENGTH = 8;

/** A place in a view's order, as text that is safe in a URL. `view` is any text that tells one view from another. */
export function encodeCursor(view: string, order: Order, { key, values }: Place): string {
  const body = Buffer.from(JSON.stringify([key, ...values.map(toJson)])).toString("base64url");
  return checksumOf(view, order, body) + body;
}

/** The reverse of `encodeCursor`. Refuses a cursor of another view or order. */
export function decodeCursor(view: string, order: Order, cursor: unknown): Place {
  if (typeof cursor !== "string") throw invalidInput("cursor", "the cursor of a page", cursor);
  const body = cursor.slice(CHECKSUM_LENGTH);
  if (cursor.startsWith(checksumOf(view, order, body))) {
    try {
      const [key, ...values] = (JSON.parse(Buffer.from(body, "base64url").toString()) as unknown[]).map(fromJson);
      if (typeof key === "string" && values.length === order.length) return { key, values };
    } catch {
      // Refused below. The checksum is no secret, so it proves nothing about the body.
    }
  }
  const message = "The cursor is not one that query gave for this view and this orderBy. Start again without it.";
  throw new ContrailError("INVALID_INPUT", message);
}

/** What JSON cannot hold goes into an array: a date as its milliseconds, and any other value serialized. */
function toJson(value: unknown): unknown {
  if (typeof value === "string" || Number.isFinite(value)) return value;
  return [kindOfValue(value) === KINDS.date ? (value as Date).getTime() : serialize(value, "The cursor")];
}

function fromJson(json: unknown): unknown {
  if (!Array.isArray(json)) return json;
  const date = new Date(typeof json[0] === "number" ? json[0] : Number.NaN);
  return Number.isNaN(date.getTime()) ? deserialize(json[0]) : date;
}

function checksumOf(view: string, order: Order, body: string): string {
  let text = `${view} ${body}`;
  for (const { field, descending } of order) text += `${descending ? "<" : ">"}${nameOf(field)}\0`;
  return crc32(text).toString(16).padStart(CHECKSUM_LENGTH, "0");
}
