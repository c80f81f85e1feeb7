import { types } from "node:util";
import { bodyAlreadyReadError } from "../messages/body.js";
import { Problem } from "../messages/problem.js";
import type { Incoming } from "./messages.js";

const BYTE_ORDER_MARK_BYTES = 3;
// No object with a field fits in five bytes.
const MAX_EMPTY_BYTES = 5;
// What each compression adds to so few bytes.
const FRAMING_BYTES: Readonly<Record<string, number>> = { gzip: 20, deflate: 8, br: 4 };

/**
 * The body that a middleware such as `express.json()` has read, as bytes again. Throws unless `request.body` holds all
 * that was sent. `sentLength` is its Content-Length, if it has one.
 */
export function parsedBody(request: Incoming, sentLength: number | undefined, encoding: string): Uint8Array {
  // Nothing was sent, whatever a parser has made of it.
  if (!request.readableDidRead && !sentLength) return new Uint8Array();
  const { body, rawBody } = request;
  const length = encoding === "identity" ? sentLength : undefined;
  if (body !== undefined && !isRaw(body) && (!isEmpty(body) || wasSentEmpty(request, sentLength, encoding)))
    return jsonBytes(body);
  const raw = [body, rawBody].filter(isRaw).find((held) => held.length > 0);
  if (raw !== undefined && (length !== undefined || request.readableEnded)) return wholeBytes(raw, length);
  throw bodyAlreadyReadError();
}

function isRaw(body: unknown): body is string | Uint8Array {
  return typeof body === "string" || types.isUint8Array(body);
}

function isEmpty(body: unknown): boolean {
  return typeof body === "object" && Object.keys(body ?? {}).length === 0;
}

function wholeBytes(body: string | Uint8Array, length: number | undefined): Uint8Array {
  const bytes = typeof body === "string" ? Buffer.from(body) : body;
  if (length === undefined || bytes.length >= length) return bytes;
  if (typeof body === "string") {
    // Not the text of the body, but the string that a JSON parser found in it.
    if (jsonBytes(body).length === length) return jsonBytes(body);
    // A decoder drops the mark. Only a number could have lost its first digits and still be JSON.
    if (bytes.length + BYTE_ORDER_MARK_BYTES === length && Number.isNaN(Number(body))) return bytes;
  }
  throw bodyAlreadyReadError();
}

/** Some middleware sets `body` to `{}` without reading. That must not pass for a body that a logger has used up. */
function wasSentEmpty(request: Incoming, length: number | undefined, encoding: string): boolean {
  if (encoding !== "identity") {
    return request._body === true || (length ?? Infinity) <= MAX_EMPTY_BYTES + (FRAMING_BYTES[encoding] ?? 0);
  }
  if (length === JSON.stringify(request.body).length) return true;
  // A parser checks the length, if there is one. It also removes its listener, which a logger does not.
  if (request._body === true && length !== undefined) return true;
  if (request.listenerCount("data") > 0 || request.rawBody !== undefined) return false;
  if (length !== undefined && length > MAX_EMPTY_BYTES) return false;
  // The parsers of Express 5 leave no flag. Their only trace is the slot of a listener that they have removed.
  return request._body === true || "aborted" in Reflect.get(request, "_events");
}

function jsonBytes(body: unknown): Uint8Array {
  const json = JSON.stringify(body, (_key, value: unknown) => {
    // 1e999 parses as Infinity, which would be written as null.
    if (typeof value !== "number" || Number.isFinite(value)) return value;
    throw new Problem(400, "INVALID_INPUT", "The body holds a number that is too large.");
  });
  return Buffer.from(json);
}
