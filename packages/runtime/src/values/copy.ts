import { ContrailError } from "../errors/contrail-error.js";
import { kindOf, setOwn } from "./flatten.js";
import {
  BYTES_PER_VALUE,
  hasMoreValuesThan,
  MAX_DEPTH,
  MAX_VALUES_IN_MEMORY,
  tooManyValuesError,
} from "./size-check.js";

// Small values are copied in one pass. Past this many, the whole is measured before more memory goes into it.
const VALUES_BEFORE_SIZE_CHECK = 50_000;

interface Walk {
  readonly root: unknown;
  readonly onInstance: (() => void) | undefined;
  valuesUntilCheck: number;
}

/**
 * A deep copy, so that nothing that users' code does to a value reaches the one that Contrail keeps. Unlike
 * `structuredClone` it is cheap on small values, and leaves instances of classes as they are: shared, not broken.
 */
export function copy<T>(value: T, onInstance?: () => void): T {
  if (typeof value !== "object" || value === null) return value;
  return copyAt(value, 0, { root: value, onInstance, valuesUntilCheck: VALUES_BEFORE_SIZE_CHECK }) as T;
}

function countValues(walk: Walk, values: number): void {
  walk.valuesUntilCheck -= values;
  if (walk.valuesUntilCheck >= 0) return;
  if (hasMoreValuesThan(walk.root, MAX_VALUES_IN_MEMORY)) throw tooManyValuesError("A value");
  walk.valuesUntilCheck = Infinity;
}

function copyAt(value: unknown, depth: number, walk: Walk): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (depth > MAX_DEPTH) {
    throw new ContrailError("LIMIT_EXCEEDED", `A value holds itself, or nests more than ${MAX_DEPTH} deep.`);
  }
  const below = depth + 1;
  switch (kindOf(value)) {
    case "object": {
      const result: Record<string, unknown> = { ...value };
      for (const key in result) {
        countValues(walk, 1);
        const item = result[key];
        if (typeof item === "object" && item !== null && Object.hasOwn(result, key))
          setOwn(result, key, copyAt(item, below, walk));
      }
      return result;
    }
    case "array": {
      const items = value as unknown[];
      countValues(walk, items.length);
      // The array's own `slice` would make an array of the array's own realm.
      const result: unknown[] = Array.prototype.slice.call(items);
      for (let at = 0; at < result.length; at++) {
        const item = result[at];
        if (typeof item === "object" && item !== null) result[at] = copyAt(item, below, walk);
      }
      return result;
    }
    case "date":
      return new Date((value as Date).getTime());
    case "map":
      return new Map(copyAt([...(value as Map<unknown, unknown>)], below, walk) as [unknown, unknown][]);
    case "set":
      return new Set(copyAt([...(value as Set<unknown>)], below, walk) as unknown[]);
    case "bytes":
      if (depth > 0) countValues(walk, (value as Uint8Array).length / BYTES_PER_VALUE);
      return new Uint8Array(value as Uint8Array);
    case "buffer":
      if (depth > 0) countValues(walk, (value as Buffer).length / BYTES_PER_VALUE);
      return Buffer.from(value as Buffer);
    default:
      walk.onInstance?.();
      return value;
  }
}
