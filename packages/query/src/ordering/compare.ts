/** The one order of values. Every storage must give it. */
import { types } from "node:util";

/** The kinds of value, in their order. Numbers include big integers. Values of the kind `other` are all equal. */
export const KINDS = {
  missing: 0,
  null: 1,
  boolean: 2,
  number: 3,
  notANumber: 4,
  date: 5,
  string: 6,
  other: 7,
} as const;

/** Stand for a missing value and for NaN as keys of a B-tree, which takes neither. */
export const STAND_INS = { missing: Symbol("missing"), notANumber: Symbol("NaN") } as const;

/** Which of `KINDS` a value is of. */
export function kindOfValue(value: unknown): number {
  switch (typeof value) {
    case "string":
      return KINDS.string;
    case "number":
      return Number.isNaN(value) ? KINDS.notANumber : KINDS.number;
    case "bigint":
      return KINDS.number;
    case "boolean":
      return KINDS.boolean;
    case "object":
      if (value === null) return KINDS.null;
      return value instanceof Date || types.isDate(value) ? KINDS.date : KINDS.other;
    default:
      return value === STAND_INS.notANumber ? KINDS.notANumber : KINDS.missing;
  }
}

/** Below 0 if `a` comes first, above 0 if `b` does, and 0 if they are equal. */
export function compareValues(a: unknown, b: unknown): number {
  if (typeof a === "string" && typeof b === "string") return compareStrings(a, b);
  const kind = kindOfValue(a);
  const difference = kind - kindOfValue(b);
  if (difference !== 0) return difference;
  if (kind === KINDS.date) return (a as Date).getTime() - (b as Date).getTime();
  if (kind !== KINDS.number && kind !== KINDS.boolean) return 0;
  // These operators compare a number with a big integer exactly.
  return (a as number) < (b as number) ? -1 : (a as number) > (b as number) ? 1 : 0;
}

/** Compares by code point. JavaScript's own `<` goes by UTF-16, and so puts an emoji before U+FFFD. */
export function compareStrings(a: string, b: string): number {
  if (a === b) return 0;
  const length = Math.min(a.length, b.length);
  for (let at = 0; at < length; at++) {
    const first = a.charCodeAt(at);
    const second = b.charCodeAt(at);
    if (first === second) continue;
    if (first < 0xd800 && second < 0xd800) return first - second;
    // The strings may differ in the second half of a surrogate pair.
    const before = at === 0 ? 0 : (a.codePointAt(at - 1) as number) - (b.codePointAt(at - 1) as number);
    return before || (a.codePointAt(at) as number) - (b.codePointAt(at) as number);
  }
  return a.length - b.length;
}

/** A text that is the same for equal values, to look them up by. Values that differ may share one. */
export function textOf(value: unknown): string {
  const kind = kindOfValue(value);
  if (kind === KINDS.date) return String((value as Date).getTime());
  if (kind === KINDS.other) return "";
  // A large number is written with an exponent, unlike the big integer that it equals.
  return String(Number.isInteger(value) && !Number.isSafeInteger(value) ? BigInt(value as number) : value);
}
