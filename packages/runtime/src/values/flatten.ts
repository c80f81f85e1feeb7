import { ContrailError } from "../errors/contrail-error.js";
import { formatValue } from "../errors/describe.js";
import { NodeBuffer } from "../platform.js";
import { toBase64 } from "./base64.js";
import { VALUE_LIMITS } from "./limits.js";

type Path = (string | number)[];
type Tag = "date" | "bigint" | "map" | "set" | "bytes" | "buffer" | "undefined" | "number" | "-0";

/** Says which places in a JSON value stand for something richer. Inner places come before the ones that hold them. */
export type TypeTable = [path: Path, tag: Tag][];

/** A value as plain JSON, and what it takes to bring it back. */
export interface FlatValue {
  readonly json: unknown;
  readonly types: TypeTable | undefined;
}

interface Walk {
  readonly what: () => string;
  readonly allowNonFinite: boolean;
  readonly path: Path;
  readonly ancestors: object[];
  readonly maxBytes: number;
  types: TypeTable | undefined;
  values: number;
  /** A lower bound on the size of the JSON. */
  bytes: number;
}

/**
 * Turns a value into plain JSON, or refuses it with the path of what could not come back. Plain data is returned as
 * it is, not copied. NaN and the infinities are refused unless allowed: in stored data they are nearly always a bug.
 * It gives up once the JSON is sure to pass `maxBytes`, so the caller must still measure the text.
 */
export function flatten(
  value: unknown,
  what: () => string,
  allowNonFinite = false,
  maxBytes: number = VALUE_LIMITS.valueBytes,
): FlatValue {
  const walk: Walk = { what, allowNonFinite, path: [], ancestors: [], maxBytes, types: undefined, values: 0, bytes: 0 };
  const json = flattenAny(value, walk);
  return { json, types: walk.types };
}

function flattenAny(value: unknown, walk: Walk): unknown {
  switch (typeof value) {
    case "string":
      countSize(walk, 0, value.length);
      return value;
    case "boolean":
      return value;
    case "number":
      if (Number.isFinite(value)) return Object.is(value, -0) ? tagged(walk, "-0", 0) : value;
      if (!walk.allowNonFinite) throw unstorableError(walk, String(value));
      return tagged(walk, "number", String(value));
    case "bigint":
      return tagged(walk, "bigint", digitsOf(value, walk));
    case "undefined":
      return tagged(walk, "undefined", undefined);
    case "object":
      return value === null ? null : flattenNested(value, walk);
    default:
      throw unstorableError(walk, `a ${typeof value}`);
  }
}

function flattenNested(value: object, walk: Walk): unknown {
  const { ancestors } = walk;
  if (ancestors.includes(value)) throw unstorableError(walk, "a reference to an object that holds it");
  if (ancestors.length > VALUE_LIMITS.nesting) {
    const start = pathText(walk.path.slice(0, 6));
    throw new ContrailError(
      "LIMIT_EXCEEDED",
      `${walk.what()} nests more than ${VALUE_LIMITS.nesting} deep, at ${start}…`,
    );
  }
  ancestors.push(value);
  const json = flattenByKind(value, walk);
  ancestors.pop();
  return json;
}

function flattenByKind(value: object, walk: Walk): unknown {
  switch (kindOf(value)) {
    case "object":
      return flattenObject(value as Record<string, unknown>, walk);
    case "array":
      return flattenArray(value as unknown[], walk);
    case "date":
      if (Number.isNaN((value as Date).getTime())) throw unstorableError(walk, "an invalid Date");
      return tagged(walk, "date", (value as Date).toISOString());
    case "map":
      return tagged(walk, "map", flattenArray([...(value as Map<unknown, unknown>)], walk));
    case "set":
      return tagged(walk, "set", flattenArray([...(value as Set<unknown>)], walk));
    case "bytes":
      return tagged(walk, "bytes", base64Of(value as Uint8Array, walk));
    case "buffer":
      return tagged(walk, "buffer", base64Of(value as Uint8Array, walk));
    default:
      throw unstorableError(walk, `an instance of ${value.constructor?.name || "a class"}`);
  }
}

type Kind = "object" | "array" | "date" | "map" | "set" | "bytes" | "buffer";

const KIND_BY_CLASS = new Map<string, Kind>([
  ["Object", "object"],
  ["Array", "array"],
  ["Date", "date"],
  ["Map", "map"],
  ["Set", "set"],
  ["Uint8Array", "bytes"],
]);

/** Which of the storable kinds an object is. A subclass is none of them: it would come back as its base. */
export function kindOf(value: object): Kind | undefined {
  const prototype: object | null = Object.getPrototypeOf(value);
  if (prototype === Object.prototype || prototype === null) return "object";
  if (prototype === Array.prototype) return "array";
  if (prototype === Date.prototype) return "date";
  if (prototype === NodeBuffer?.prototype) return "buffer";
  // By name, because a value made in another realm (a test runner's sandbox) has that realm's prototypes.
  const ownClass = prototype.constructor;
  if (typeof ownClass !== "function" || ownClass.prototype !== prototype) return undefined;
  return Function.prototype.toString.call(ownClass).includes("[native code]")
    ? KIND_BY_CLASS.get(ownClass.name)
    : undefined;
}

function flattenObject(value: Record<string, unknown>, walk: Walk): unknown {
  for (const symbol of Object.getOwnPropertySymbols(value)) {
    if (Object.prototype.propertyIsEnumerable.call(value, symbol))
      throw unstorableError(walk, "an object with a symbol key");
  }
  let json = value;
  for (const key of Object.keys(value)) {
    const item = value[key];
    if (item !== undefined) countSize(walk, 1, typeof item === "string" ? key.length + item.length : key.length);
    if (typeof item === "string") continue;
    walk.path.push(key);
    const flat = flattenAny(item, walk);
    walk.path.pop();
    if (item !== undefined && Object.is(flat, item)) continue;
    if (json === value) json = { ...value };
    if (flat === undefined) delete json[key];
    else setOwn(json, key, flat);
  }
  return json;
}

function flattenArray(value: unknown[], walk: Walk): unknown[] {
  countSize(walk, value.length, 0);
  let json = value;
  for (let index = 0; index < value.length; index++) {
    walk.path.push(index);
    const flat = flattenAny(value[index], walk) ?? null;
    walk.path.pop();
    if (Object.is(flat, value[index])) continue;
    if (json === value) json = value.slice();
    json[index] = flat;
  }
  return json;
}

function digitsOf(value: bigint, walk: Walk): string {
  // Writing digits takes more than linear time, so a number that cannot fit is found by its bits.
  const above = value >> BigInt(4 * walk.maxBytes);
  if (above !== 0n && above !== -1n) throw tooLargeError(walk);
  const digits = value.toString();
  countSize(walk, 0, digits.length);
  return digits;
}

function base64Of(bytes: Uint8Array, walk: Walk): string {
  countSize(walk, 0, Math.floor((bytes.length * 4) / 3));
  return toBase64(bytes);
}

// Counted before the work is done: JSON writes out what is held twice, and the holes of an array, so a value that is
// small in memory may have no end as text.
function countSize(walk: Walk, values: number, textBytes: number): void {
  walk.values += values;
  walk.bytes += values + textBytes;
  if (walk.bytes > walk.maxBytes || walk.values > VALUE_LIMITS.values) throw tooLargeError(walk);
}

function tooLargeError(walk: Walk): ContrailError {
  const limit = walk.values > VALUE_LIMITS.values ? `${VALUE_LIMITS.values} values` : `${walk.maxBytes} bytes`;
  const message = `${walk.what()} is past the limit of ${limit} as JSON, which repeats what is held twice. Store less, or a reference to the data.`;
  return new ContrailError("LIMIT_EXCEEDED", message);
}

function tagged(walk: Walk, tag: Tag, json: unknown): unknown {
  countSize(walk, 3 + walk.path.length, tag.length);
  for (const step of walk.path) if (typeof step === "string") countSize(walk, 0, step.length);
  walk.types ??= [];
  walk.types.push([walk.path.slice(), tag]);
  return json;
}

function unstorableError(walk: Walk, found: string): ContrailError {
  const place = walk.path.length > 0 ? ` at ${pathText(walk.path)}` : "";
  const advice =
    "Use plain objects, arrays, strings, finite numbers, booleans, null, Date, BigInt, Map, Set or Uint8Array.";
  const issues = [{ path: walk.path.slice(), message: `${found} cannot be stored` }];
  const message = `${walk.what()} holds ${found}${place}, which could not be read back. ${advice}`;
  return new ContrailError("INVALID_INPUT", message, { issues });
}

/** A path as it would be written in code. */
export function pathText(path: readonly (string | number)[]): string {
  const steps = path.map((step) =>
    /^[A-Za-z_$][\w$]{0,80}$/.test(String(step)) ? `.${step}` : `[${formatValue(step)}]`,
  );
  return steps.join("").replace(/^\./, "");
}

/** Sets a property as data, even one named `__proto__`. */
export function setOwn(target: object, key: string | number, value: unknown): void {
  if (key !== "__proto__") (target as Record<string | number, unknown>)[key] = value;
  else Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });
}
