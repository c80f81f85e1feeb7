import { ContrailError } from "./errors.js";
import { kindOf, setOwn } from "./values.js";

const MAX_DEPTH = 1_000;

/**
 * A deep copy, so that nothing that users' code does to a value reaches the one that Contrail keeps. Unlike
 * `structuredClone` it is cheap on small values, and leaves instances of classes as they are: shared, not broken.
 */
export function copy<T>(value: T, onInstance?: () => void): T {
  return copyAt(value, 0, onInstance) as T;
}

function copyAt(value: unknown, depth: number, onInstance: (() => void) | undefined): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (depth > MAX_DEPTH) {
    throw new ContrailError("LIMIT_EXCEEDED", `A value holds itself, or nests more than ${MAX_DEPTH} deep.`);
  }
  const below = depth + 1;
  switch (kindOf(value)) {
    case "object": {
      const result: Record<string, unknown> = { ...value };
      for (const key of Object.keys(result)) {
        const item = result[key];
        if (typeof item === "object" && item !== null) setOwn(result, key, copyAt(item, below, onInstance));
      }
      return result;
    }
    case "array":
      return (value as unknown[]).map((item) => copyAt(item, below, onInstance));
    case "date":
      return new Date((value as Date).getTime());
    case "map":
      return new Map(copyAt([...(value as Map<unknown, unknown>)], below, onInstance) as [unknown, unknown][]);
    case "set":
      return new Set(copyAt([...(value as Set<unknown>)], below, onInstance) as unknown[]);
    case "bytes":
      return new Uint8Array(value as Uint8Array);
    case "buffer":
      return Buffer.from(value as Buffer);
    default:
      onInstance?.();
      return value;
  }
}
