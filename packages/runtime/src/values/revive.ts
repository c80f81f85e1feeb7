import { formatValue } from "../errors/describe.js";
import { fromBase64 } from "./base64.js";
import { flatten, kindOf, pathText, setOwn, type TypeTable } from "./flatten.js";

/** The reverse of `flatten`. It changes `json` in place, and throws if the table does not fit it. */
export function revive(json: unknown, types: TypeTable | undefined): unknown {
  if (types === undefined) return json;
  const root = { value: json };
  for (const [path, tag] of types) {
    let holder: unknown = root;
    let key: string | number = "value";
    for (const step of path) {
      holder = ownProperty(holder, key);
      key = step;
    }
    const fits = Array.isArray(holder)
      ? Number.isInteger(key) && (key as number) >= 0 && (key as number) < holder.length
      : typeof holder === "object" && holder !== null && kindOf(holder) === "object" && typeof key === "string";
    if (!fits) throw new Error(`the type table names ${pathText(path)}, which is not in the value`);
    setOwn(holder as object, key, reviveOne(ownProperty(holder, key), tag));
  }
  return root.value;
}

// Only own properties, so that no table can reach a prototype.
function ownProperty(holder: unknown, key: string | number): unknown {
  if (typeof holder !== "object" || holder === null || !Object.hasOwn(holder, key)) return undefined;
  return (holder as Record<string | number, unknown>)[key];
}

function reviveOne(json: unknown, tag: string): unknown {
  if (tag === "undefined" && (json === undefined || json === null)) return undefined;
  if (tag === "-0" && json === 0) return -0;
  if (typeof json === "string") {
    const time = tag === "date" ? Date.parse(json) : Number.NaN;
    if (!Number.isNaN(time)) return new Date(time);
    if (tag === "bigint" && /^-?\d+$/.test(json)) return BigInt(json);
    if (tag === "number" && /^(NaN|-?Infinity)$/.test(json)) return Number(json);
    if (tag === "bytes" || tag === "buffer") {
      const bytes = fromBase64(json);
      if (bytes) return tag === "bytes" ? new Uint8Array(bytes) : bytes;
    }
  }
  if (Array.isArray(json)) {
    if (tag === "set") return new Set(json);
    if (tag === "map" && json.every((pair) => Array.isArray(pair) && pair.length === 2)) return new Map(json);
  }
  throw new Error(`the type table calls a value ${formatValue(tag)}, which it cannot be`);
}

/** Any storable value as one JSON text, which holds its type table too. */
export function serialize(value: unknown, what: string): string {
  const { json, types } = flatten(value, () => what, true);
  return JSON.stringify({ value: json, types });
}

/** The reverse of `serialize`. */
export function deserialize(text: string): unknown {
  const { value, types } = JSON.parse(text) as { value: unknown; types?: TypeTable };
  return revive(value, types);
}
