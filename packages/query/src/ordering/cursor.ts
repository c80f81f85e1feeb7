import { createHash } from "node:crypto";
import { ContrailError, deserialize, invalidInput, serialize } from "@contrail-es/runtime";
import type { Order, Place } from "./order.js";

const CHECKSUM_LENGTH = 16;

/** A place in a view's order, as text that is safe in a URL. `view` is any text that tells one view from another. */
export function encodeCursor(view: string, order: Order, { key, values }: Place): string {
  const body = Buffer.from(serialize([key, ...values], "The cursor")).toString("base64url");
  return checksumOf(view, order, body) + body;
}

/** The reverse of `encodeCursor`. Refuses a cursor of another view or order. */
export function decodeCursor(view: string, order: Order, cursor: unknown): Place {
  if (typeof cursor !== "string") throw invalidInput("cursor", "the cursor of a page", cursor);
  const body = cursor.slice(CHECKSUM_LENGTH);
  if (cursor.startsWith(checksumOf(view, order, body))) {
    try {
      const [key, ...values] = deserialize(Buffer.from(body, "base64url").toString()) as unknown[];
      if (typeof key === "string" && values.length === order.length) return { key, values };
    } catch {
      // Refused below. The checksum is no secret, so it proves nothing about the body.
    }
  }
  const message = "The cursor is not one that query gave for this view and this orderBy. Start again without it.";
  throw new ContrailError("INVALID_INPUT", message);
}

function checksumOf(view: string, order: Order, body: string): string {
  const text = JSON.stringify([view, order.map(({ field, descending }) => [field, descending]), body]);
  return createHash("sha256").update(text).digest("base64url").slice(0, CHECKSUM_LENGTH);
}
