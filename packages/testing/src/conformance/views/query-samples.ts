/** Documents and conditions that a storage's own queries are apt to get wrong. */
import type { QueryValue } from "@contrail-es/event";
import { ODD_NAMES } from "../odd-names.js";

const FORGOTTEN = { $forgotten: true };
// Too long for an entry of most indexes.
const LONG = "x".repeat(5_000);

/** A field's name that is apt to be taken for code. */
export const ODD_FIELD = `it's "$1"; --\\\0é`;

const OPERANDS: readonly QueryValue[] = [
  ...[null, false, true],
  ...[-Infinity, -(10n ** 30n), -1.5, -0, 0, 1, 1n, 2, 10, 2 ** 53, 2n ** 53n + 1n, 1e21, 2 ** 70, 2n ** 70n, Infinity],
  ...[-7e13, 0, 1, 8.64e15].map((time) => new Date(time)),
  ...["", "1", "1970-01-01T00:00:00.000Z", "B", "a", "a\0", "ab", "%", "\\u0000", "\ud83d", "\ufffd", "😀"],
  ...[`${LONG}b`, `${LONG}a`],
];
const UNORDERED = [
  [],
  ["a", 1n, null],
  new Set(["a", new Date(0)]),
  [undefined, ["a"]],
  [`${LONG}a`],
  new Map([["a", 1]]),
];
const VALUES = [undefined, FORGOTTEN, Number.NaN, { v: 1 }, Uint8Array.of(1), ...UNORDERED, ...OPERANDS];

/** Documents by key. The keys do not follow the values' order, and the odd ones tie on every field. */
export const DOCUMENTS: ReadonlyMap<string, unknown> = new Map<string, unknown>([
  ...VALUES.map((v, at) => [`k${VALUES.length - at}`, { v, group: at % 3, in: { [ODD_FIELD]: v } }] as const),
  ...[...ODD_NAMES, "", "\0", "\ud800", "\uffff", `${LONG}b`, `${LONG}a`].map(
    (key) => [key, { v: 1, group: 1 }] as const,
  ),
  ["no fields", 7],
  ["forgotten inside", { in: { ...FORGOTTEN, [ODD_FIELD]: 1 } }],
]);

const OPERATORS = ["not", "gt", "gte", "lt", "lte"];

/** Each is a `where`. */
export const CONDITIONS: readonly object[] = [
  ...OPERANDS.flatMap((value, at) => [{ v: value }, { v: { [OPERATORS[at % OPERATORS.length] as string]: value } }]),
  ...["a", 1, null, new Date(0), `${LONG}a`, `${LONG}b`].map((has) => ({ v: { has } })),
  ...["", "a", "%", "\ud83d", LONG].map((startsWith) => ({ v: { startsWith } })),
  ...[[], [null, 1, "a", `${LONG}a`]].map((values) => ({ v: { in: values } })),
  ...[1, { has: "a" }, { gt: new Date(0) }].map((condition) => ({ [`in.${ODD_FIELD}`]: condition })),
  ...[{}, { or: [] }, { or: [{ v: "a" }, { group: 2, v: { gte: 0 } }] }, { group: 1, v: { gt: 0, lt: 10 } }],
  ...[{ "v.0": "a" }, { "v.length": 1 }, { "v.a": 1 }, { "v.v": 1 }, { absent: null }, { absent: { not: null } }],
];

/** Each is an `orderBy`. */
export const ORDERS: readonly object[] = [
  {},
  { v: "asc" },
  { v: "desc" },
  { group: "asc", v: "desc" },
  { group: "desc", v: "desc" },
  { [`in.${ODD_FIELD}`]: "asc" },
];

/** The `indexes` of a view of these documents. */
export const INDEXES = [["v"], ["group", "v"], [`in.${ODD_FIELD}`]];
