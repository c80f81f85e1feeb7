import { invalidInput, kindOf } from "@contrail-es/runtime";

/** Whether a value is an object literal. A `Map`, a promise or an instance of a class is not. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && kindOf(value) === "object";
}

/** Refuses other objects too, since one with no fields of its own would pass for a query without conditions. */
export function checkPlainObject(what: string, value: unknown): asserts value is Record<string, unknown> {
  if (!isPlainObject(value)) throw invalidInput(what, "a plain object", value);
}
