/**
 * A sort key is a value as bytes that compare as the values do, under any collation. No sort key begins with another.
 * This file makes them for a query's values, and `key-functions.ts` makes the same bytes in SQL for stored documents.
 */
import { createHash } from "node:crypto";
import { KINDS, kindOfValue } from "@contrail-es/query";

/** An index holds this much of a sort key. Nine such columns fit in the 2,704 bytes that a B-tree allows for a row. */
export const INDEXED_BYTES = 256;

/** The sort key of a value. */
export function sortKeyOf(value: unknown): Buffer {
  const kind = kindOfValue(value);
  return Buffer.concat([Buffer.of(kind), ...partsOf(kind, value)]);
}

/** What stands for an element of an array. It is only compared for equality, so a hash keeps it short and exact. */
export function elementKeyOf(value: unknown): Buffer {
  return createHash("sha256").update(sortKeyOf(value)).digest();
}

/**
 * Spells out NUL and lone surrogates, which SQL cannot hold, and keeps the order of strings. Each becomes a neighbouring
 * character, U+0001 or U+D7FF, and its own code in hex. So those two characters are spelt out too.
 */
export function escapeText(text: string): string {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: they are what it looks for
  return text.replace(/[\0\x01\ud7ff\p{Surrogate}]/gu, (character) => {
    const code = character.charCodeAt(0);
    return (code <= 1 ? "\x01" : "\ud7ff") + code.toString(16).padStart(4, "0");
  });
}

function partsOf(kind: number, value: unknown): Uint8Array[] {
  switch (kind) {
    case KINDS.boolean:
      return [Buffer.of(value ? 1 : 0)];
    case KINDS.number: {
      const number = value as number | bigint;
      if (number < 0) return [Buffer.of(0), magnitudeOf(-number).map((byte) => ~byte)];
      return [Buffer.of(1), magnitudeOf(number)];
    }
    case KINDS.date: {
      const date = value as Date;
      return [Buffer.from(`${date.getUTCFullYear() + 2_000_000}${date.toISOString().slice(-20)}`)];
    }
    case KINDS.string:
      return [Buffer.from(`${escapeText(value as string)}\0`)];
    default:
      return [];
  }
}

/** Below 2 ** 53 every big integer is a double, and from there on every finite double is an integer. */
function magnitudeOf(number: number | bigint): Buffer {
  if (number === Infinity) return Buffer.of(2);
  if (number < 2 ** 53) {
    const bytes = Buffer.alloc(9);
    bytes.writeDoubleBE(Math.abs(Number(number)), 1);
    return bytes;
  }
  const digits = Buffer.from(BigInt(number).toString());
  const head = Buffer.alloc(5, 1);
  head.writeInt32BE(digits.length, 1);
  return Buffer.concat([head, digits]);
}
