// What a query means, written as plainly as possible and with none of the code under test.

const isPlain = (value) =>
  typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;
const isForgotten = (value) => isPlain(value) && value.$forgotten === true;

function read(document, name) {
  let value = document;
  for (const step of name.split("."))
    value = isPlain(value) && !isForgotten(value) && Object.hasOwn(value, step) ? value[step] : undefined;
  return isForgotten(value) ? undefined : value;
}

const KINDS = [
  (value) => value === undefined,
  (value) => value === null,
  (value) => typeof value === "boolean",
  (value) => typeof value === "bigint" || (typeof value === "number" && !Number.isNaN(value)),
  (value) => Number.isNaN(value),
  (value) => value instanceof Date,
  (value) => typeof value === "string",
  () => true,
];
const kind = (value) => KINDS.findIndex((is) => is(value));
const codePoints = (text) => [...text].map((one) => one.codePointAt(0).toString(16).padStart(6, "0")).join("");

export function compare(a, b) {
  if (kind(a) !== kind(b)) return kind(a) - kind(b);
  if (kind(a) === KINDS.length - 1) return 0;
  const [x, y] = typeof a === "string" ? [codePoints(a), codePoints(b)] : [a, b];
  return x < y ? -1 : x > y ? 1 : 0;
}

const OPERATORS = {
  not: (value, operand) => compare(value, operand) !== 0,
  in: (value, operands) => operands.some((operand) => compare(value, operand) === 0),
  gt: (value, operand) => kind(value) === kind(operand) && compare(value, operand) > 0,
  gte: (value, operand) => kind(value) === kind(operand) && compare(value, operand) >= 0,
  lt: (value, operand) => kind(value) === kind(operand) && compare(value, operand) < 0,
  lte: (value, operand) => kind(value) === kind(operand) && compare(value, operand) <= 0,
  startsWith: (value, operand) => typeof value === "string" && value.startsWith(operand),
  has: (value, operand) =>
    (Array.isArray(value) || value instanceof Set) && [...value].some((element) => compare(element, operand) === 0),
};

export function isMatch(document, where = {}) {
  return Object.entries(where).every(([name, condition]) => {
    if (name === "or") return condition.some((one) => isMatch(document, one));
    const operators = Object.entries(isPlain(condition) ? condition : { in: [condition] });
    return operators.every(([op, operand]) => OPERATORS[op](read(document, name), operand));
  });
}

/** All the documents of a `Map` that match, in order, as `{ key, value }`. */
export function plainQuery(documents, { where, orderBy = {} }) {
  const byOrder = (a, b) =>
    Object.entries(orderBy)
      .map(([name, way]) => (way === "desc" ? -1 : 1) * compare(read(a.value, name), read(b.value, name)))
      .find((difference) => difference !== 0) ?? compare(a.key, b.key);
  return Array.from(documents, ([key, value]) => ({ key, value }))
    .filter(({ value }) => isMatch(value, where))
    .sort(byOrder);
}
