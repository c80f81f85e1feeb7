import { types } from "node:util";
import { ContrailError } from "../errors/contrail-error.js";
import { kindOf } from "./flatten.js";
import { VALUE_LIMITS } from "./limits.js";

/**
 * The most values that are copied or validated at once. It is twice what can be stored, so that whatever was stored can
 * be copied, with the fields around it and its bytes.
 */
export const MAX_VALUES_IN_MEMORY = 2 * VALUE_LIMITS.values;
/** How many bytes of a `Uint8Array` count as one value. */
export const BYTES_PER_VALUE = 32;
/** How deep a value in memory may nest. */
export const MAX_DEPTH = 1_000;

/**
 * Whether a walk would meet more than `max` values, with one that is held twice met twice. Forty objects can hold each
 * other a trillion times, so this stops at `max`. It also stops past `MAX_DEPTH`, which is for the caller's walk to refuse.
 */
export function hasMoreValuesThan(value: unknown, max: number): boolean {
  return typeof value === "object" && value !== null && !isFlat(value, max) && budgetAfter(value, max, 0) < 0;
}

/** Whether a value is a plain object with no object in it, and at most `max` fields. Most are, and need no walk. */
export function isFlat(value: object, max = Infinity): boolean {
  if (Object.getPrototypeOf(value) !== Object.prototype) return false;
  let budget = max;
  for (const key in value) {
    const item = (value as Record<string, unknown>)[key];
    if (--budget < 0 || (typeof item === "object" && item !== null)) return false;
  }
  return true;
}

/** The error for a value past `MAX_VALUES_IN_MEMORY`. */
export function tooManyValuesError(what: string): ContrailError {
  const message = `${what} holds more than ${MAX_VALUES_IN_MEMORY} values, counting one that it holds twice as two. Send less at once.`;
  return new ContrailError("LIMIT_EXCEEDED", message);
}

/**
 * What is left of `budget` after counting the values inside `value`. Negative if it ran out, and NaN if `value` is too
 * deep.
 */
function budgetAfter(value: object, budget: number, depth: number): number {
  if (depth > MAX_DEPTH) return Number.NaN;
  if (ArrayBuffer.isView(value) && types.isUint8Array(value)) return budget - value.length / BYTES_PER_VALUE;
  const items = itemsOf(value);
  let left = budget - items.length;
  for (let index = 0; index < items.length && left >= 0; index++) {
    const item = items[index];
    if (typeof item === "object" && item !== null) left = budgetAfter(item, left, depth + 1);
  }
  return left;
}

function itemsOf(value: object): readonly unknown[] {
  const kind = kindOf(value);
  if (kind === "object") return Object.values(value);
  if (kind === "array") return value as unknown[];
  return kind === "map" || kind === "set" ? [...(value as Iterable<unknown>)] : [];
}
