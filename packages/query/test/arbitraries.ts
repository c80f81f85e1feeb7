// Documents and queries over few enough values that many documents tie, and most conditions match some.
import fc from "fast-check";

const LONG = "long ".repeat(900);
const STRINGS = [
  ...["", "a", "ab", "B", "a b", "1", "null", "1970-01-01T00:00:00.000Z", "é", "e\u0301", "%", "_", "\\", "'; --", '"'],
  ...["\0", "a\0", "a\0b", "\\u0000", "\ufffd", "\uffff", "😀", "😀a", "\ud83d", "\ud83da", "\ude00", "\u{10ffff}"],
  ...["\ud800\udbff", "\ud800\ue000", LONG, `${LONG}a`, `${LONG}b`],
];
const NUMBERS = [0, -0, 1, -1, 0.1, -1.5, 10, 5e-324, 1e21, 2 ** 53, 2 ** 70, -1e308, Infinity, -Infinity];
const BIG_INTEGERS = [0n, 1n, -2n, 2n ** 53n + 1n, 2n ** 70n, 2n ** 70n + 1n, 10n ** 21n, -(10n ** 400n)];
const DATES = [0, 1, -1, 1.8e12, -8.64e15, 8.64e15, -7e13].map((time) => new Date(time));
const FORGOTTEN = { $forgotten: true };

export const FIELDS = [
  "a",
  "b",
  "c",
  "tags",
  "in.a",
  "in.tags",
  "in",
  'it\'s "$1"; é\\',
  "in.0",
  "a.length",
  "constructor",
];

const common = fc.constantFrom(0, 1, "a", "ab");
const rare = fc.oneof(
  ...[STRINGS, NUMBERS, BIG_INTEGERS, DATES, [null, true, false]].map((all) => fc.constantFrom(...all)),
);
const operand = fc.oneof(common, rare);
const element = fc.oneof(
  { arbitrary: operand, weight: 8 },
  fc.constantFrom(undefined, Number.NaN, FORGOTTEN, ["a"], {}),
);
const list = fc.array(element, { maxLength: 4 });
const unordered = fc.oneof(
  list,
  list.map((elements) => new Set(elements)),
  fc.constantFrom(new Map([["a", 1]]), Uint8Array.of(1), { a: 1 }),
);
const value = fc.oneof({ arbitrary: element, weight: 6 }, unordered);
const objectOf = (fields) => fc.record(fields, { requiredKeys: [], noNullPrototype: true });
const tags = fc.oneof({ arbitrary: unordered, weight: 4 }, element);
const inner = objectOf({ a: value, tags, 0: value });

export const document = fc.oneof(
  {
    arbitrary: objectOf({ a: value, b: value, c: common, tags, in: fc.oneof(inner, inner, value), [FIELDS[7]]: value }),
    weight: 30,
  },
  fc.constantFrom(1, "a", ["a"], new Date(0), FORGOTTEN),
);

export const key = fc.oneof({ arbitrary: fc.nat(400).map((n) => `k${n}`), weight: 8 }, fc.constantFrom(...STRINGS));

const field = fc.oneof(fc.constantFrom("a", "b", "c"), fc.constantFrom(...FIELDS));
const operator = fc.oneof(
  fc.tuple(fc.constantFrom("not", "gt", "gte", "lt", "lte"), operand),
  fc.tuple(fc.constant("in"), fc.array(operand, { maxLength: 5 })),
  fc.tuple(fc.constant("startsWith"), fc.constantFrom(...STRINGS)),
  fc.tuple(fc.constant("has"), operand),
);
const entries = (entry, minLength, maxLength) => fc.array(entry, { minLength, maxLength }).map(Object.fromEntries);
const condition = fc.oneof(
  fc.tuple(field, fc.oneof(common, operand)),
  fc.tuple(field, entries(operator, 1, 1)),
  fc.tuple(field, entries(operator, 1, 2)),
  fc.tuple(
    fc.constantFrom("tags", "in.tags"),
    common.map((has) => ({ has })),
  ),
);
const or = fc.tuple(fc.constant("or"), fc.array(entries(condition, 1, 2), { maxLength: 3 }));

export const query = fc.record(
  {
    where: entries(fc.oneof({ arbitrary: condition, weight: 4 }, or), 0, 2),
    orderBy: entries(fc.tuple(field, fc.constantFrom("asc", "desc")), 0, 3),
    limit: fc.constantFrom(3, 7, 40, 1_000),
  },
  { noNullPrototype: true },
);

export const INDEXES = [
  ["a"],
  ["c", "a", "b"],
  ["b", "c"],
  ["tags"],
  ["c", "tags", "a"],
  ["in.tags", "tags", "b"],
  [FIELDS[7], "in.a"],
];
