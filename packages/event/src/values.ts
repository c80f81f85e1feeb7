import { ContrailError, show } from "./errors.js";
import { LIMITS } from "./limits.js";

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
  types: TypeTable | undefined;
}

/**
 * Turns a value into plain JSON, or refuses it with the path of what could not come back. Plain data is returned as
 * it is, not copied. NaN and the infinities are refused unless allowed: in an event they are nearly always a bug.
 */
export function flatten(value: unknown, what: () => string, allowNonFinite = false): FlatValue {
  const walk: Walk = { what, allowNonFinite, path: [], ancestors: [], types: undefined };
  const json = flattenAny(value, walk);
  return { json, types: walk.types };
}

function flattenAny(value: unknown, walk: Walk): unknown {
  switch (typeof value) {
    case "string":
    case "boolean":
      return value;
    case "number":
      if (Number.isFinite(value)) return Object.is(value, -0) ? tagged(walk, "-0", 0) : value;
      if (!walk.allowNonFinite) throw refused(walk, String(value));
      return tagged(walk, "number", String(value));
    case "bigint":
      return tagged(walk, "bigint", value.toString());
    case "undefined":
      return tagged(walk, "undefined", undefined);
    case "object":
      return value === null ? null : flattenNested(value, walk);
    default:
      throw refused(walk, `a ${typeof value}`);
  }
}

function flattenNested(value: object, walk: Walk): unknown {
  const { ancestors } = walk;
  if (ancestors.includes(value)) throw refused(walk, "a reference to an object that holds it");
  if (ancestors.length > LIMITS.nesting) {
    const start = pathText(walk.path.slice(0, 6));
    throw new ContrailError("LIMIT_EXCEEDED", `${walk.what()} nests more than ${LIMITS.nesting} deep, at ${start}…`);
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
      if (Number.isNaN((value as Date).getTime())) throw refused(walk, "an invalid Date");
      return tagged(walk, "date", (value as Date).toISOString());
    case "map":
      return tagged(walk, "map", flattenArray([...(value as Map<unknown, unknown>)], walk));
    case "set":
      return tagged(walk, "set", flattenArray([...(value as Set<unknown>)], walk));
    case "bytes":
      return tagged(walk, "bytes", Buffer.from(value as Uint8Array).toString("base64"));
    case "buffer":
      return tagged(walk, "buffer", (value as Buffer).toString("base64"));
    default:
      throw refused(walk, `an instance of ${value.constructor?.name || "a class"}`);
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
  if (prototype === Buffer.prototype) return "buffer";
  // By name, because a value made in another realm (a test runner's sandbox) has that realm's prototypes.
  const maker = prototype.constructor;
  if (typeof maker !== "function" || maker.prototype !== prototype) return undefined;
  return Function.prototype.toString.call(maker).includes("[native code]") ? KIND_BY_CLASS.get(maker.name) : undefined;
}

function flattenObject(value: Record<string, unknown>, walk: Walk): unknown {
  for (const symbol of Object.getOwnPropertySymbols(value)) {
    if (Object.prototype.propertyIsEnumerable.call(value, symbol)) throw refused(walk, "an object with a symbol key");
  }
  let json = value;
  for (const key of Object.keys(value)) {
    const item = value[key];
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

function tagged(walk: Walk, tag: Tag, json: unknown): unknown {
  walk.types ??= [];
  walk.types.push([walk.path.slice(), tag]);
  return json;
}

function refused(walk: Walk, found: string): ContrailError {
  const place = walk.path.length > 0 ? ` at ${pathText(walk.path)}` : "";
  const advice =
    "Use plain objects, arrays, strings, finite numbers, booleans, null, Date, BigInt, Map, Set or Uint8Array.";
  const issues = [{ path: walk.path.slice(), message: `${found} cannot be stored` }];
  const message = `${walk.what()} holds ${found}${place}, which could not be read back. ${advice}`;
  return new ContrailError("INVALID_INPUT", message, { issues });
}

/** A path as it would be written in code. */
export function pathText(path: readonly (string | number)[]): string {
  const steps = path.map((step) => (/^[A-Za-z_$][\w$]{0,80}$/.test(String(step)) ? `.${step}` : `[${show(step)}]`));
  return steps.join("").replace(/^\./, "");
}

/** Sets a property as data, even one named `__proto__`. */
export function setOwn(target: object, key: string | number, value: unknown): void {
  if (key !== "__proto__") (target as Record<string | number, unknown>)[key] = value;
  else Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });
}
