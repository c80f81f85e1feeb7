import type { ViewFilter } from "@contrail-es/event";
import type { Field } from "../fields.js";

const LAST_CODE_POINT = 0x10ffff;

const isHighSurrogate = (point = 0): boolean => point >= 0xd800 && point <= 0xdbff;

/** The ranges that hold the strings for which JavaScript's `startsWith` is true. */
export function startsWithFilter(field: Field, prefix: string): ViewFilter[] {
  const between = (first: string, last: string): ViewFilter[] => {
    const end = successorOf(last);
    const lower: ViewFilter = { op: "gte", field, value: first };
    return end === undefined ? [lower] : [lower, { op: "lt", field, value: end }];
  };
  if (!isHighSurrogate(prefix.charCodeAt(prefix.length - 1))) return between(prefix, prefix);
  // A prefix that was cut inside an emoji also begins the strings that have the whole of it, which sort elsewhere.
  const ranges = [between(prefix, prefix), between(`${prefix}\udc00`, `${prefix}\udfff`)];
  return [{ op: "or", filters: ranges.map((filters) => ({ op: "and", filters })) }];
}

/** The first string after all that begin with these code points, if there is one. */
function successorOf(prefix: string): string | undefined {
  const characters = [...prefix];
  while (characters.at(-1)?.codePointAt(0) === LAST_CODE_POINT) characters.pop();
  const last = characters.pop()?.codePointAt(0);
  if (last === undefined) return undefined;
  // No string has a lone low surrogate after a high one: the two would be one code point.
  const wouldPair = last === 0xdbff && isHighSurrogate(characters.at(-1)?.codePointAt(0));
  return characters.join("") + String.fromCodePoint(wouldPair ? 0xe000 : last + 1);
}
