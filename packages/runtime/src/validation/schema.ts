import { types } from "node:util";
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { ContrailError, fromUserCode } from "../errors/contrail-error.js";
import { formatValue, messageOf } from "../errors/describe.js";
import { pathText } from "../values/flatten.js";
import { hasMoreValuesThan, MAX_VALUES_IN_MEMORY, tooManyValuesError } from "../values/size-check.js";
import { invalidInput } from "./input.js";

const MAX_MESSAGE_LENGTH = 1_000;
// Redacting searches each issue's message for each value, so past this many values the messages are dropped instead.
const MAX_REDACTED_VALUES = 10_000;

/** A validator from any library that follows Standard Schema: zod, valibot, ArkType and others. */
export type Schema<Input = unknown, Output = Input> = StandardSchemaV1<Input, Output>;
/** What a schema accepts. */
export type InputOf<S extends Schema> = StandardSchemaV1.InferInput<S>;
/** What a schema makes of what it accepts. */
export type OutputOf<S extends Schema> = StandardSchemaV1.InferOutput<S>;

/** Refuses anything but a Standard Schema. */
export function checkSchema(what: string, value: unknown): asserts value is Schema {
  if (typeof (value as Partial<Schema> | undefined)?.["~standard"]?.validate === "function") return;
  throw invalidInput(what, "a Standard Schema (from zod, valibot or the like)", value);
}

/** Tells a promise, of any realm or library, from a value. */
export function isPromise<T>(value: T | PromiseLike<T>): value is PromiseLike<T> {
  return typeof (value as PromiseLike<T> | undefined)?.then === "function";
}

/** A value that has passed its schema. Boxed, so that a value with a `then` is never taken for a promise. */
export interface Valid {
  readonly value: unknown;
}

/**
 * Validates a value, and returns a promise only if the schema is async. Throws, or rejects with, `INVALID_INPUT`. With
 * `redact`, the error quotes nothing of the value.
 */
export function validate(schema: Schema, value: unknown, what: () => string, redact = false): Valid | Promise<Valid> {
  const onSchemaThrow = (cause: unknown): never => {
    fromUserCode(cause);
    if (redact) throw new ContrailError("INVALID_INPUT", `${what()} made its schema throw.`);
    throw new ContrailError("INVALID_INPUT", `${what()} made its schema throw: ${messageOf(cause)}`, { cause });
  };
  let result: ReturnType<Schema["~standard"]["validate"]> | undefined;
  try {
    // Check the size first, since a recursive schema would walk a huge value to its end.
    const isTooLarge = !ArrayBuffer.isView(value) && hasMoreValuesThan(value, MAX_VALUES_IN_MEMORY);
    if (!isTooLarge) result = schema["~standard"].validate(value);
  } catch (cause) {
    return onSchemaThrow(cause);
  }
  if (!result) throw tooManyValuesError(what());
  if (!isPromise(result)) return validOrThrow(result, what, redact && { value });
  return Promise.resolve(result).then((settled) => validOrThrow(settled, what, redact && { value }), onSchemaThrow);
}

function validOrThrow(result: StandardSchemaV1.Result<unknown>, what: () => string, toRedact: Valid | false): Valid {
  if (!result.issues) return result;
  const isTooLargeToRedact =
    toRedact && !ArrayBuffer.isView(toRedact.value) && hasMoreValuesThan(toRedact.value, MAX_REDACTED_VALUES);
  const issues = result.issues.slice(0, 100).map(({ path = [], message }) => ({
    path: path.map((step) => stepOf(typeof step === "object" ? step.key : step)),
    message: isTooLargeToRedact
      ? "Invalid value"
      : truncateMessage(toRedact ? redactValue(toRedact.value, message) : message),
  }));
  const first = issues
    .slice(0, 5)
    .map(({ path, message }) => (path.length ? `${pathText(path)}: ${message}` : message));
  const more = result.issues.length > 5 ? `; and ${result.issues.length - 5} more` : "";
  throw new ContrailError("INVALID_INPUT", `${what()} is invalid. ${first.join("; ")}${more}`, { issues });
}

function truncateMessage(message: string): string {
  return message.length > MAX_MESSAGE_LENGTH ? `${message.slice(0, MAX_MESSAGE_LENGTH)}…` : message;
}

/** Removes every part of `value` from a message, since some validators quote what they were given. */
function redactValue(value: unknown, message: string, depth = 0): string {
  if (types.isDate(value)) return message.replaceAll(JSON.stringify(value).slice(1, -1), "…");
  if (typeof value === "string") {
    const quoted = message.replaceAll(JSON.stringify(value), "…").replaceAll(`"${value}"`, "…");
    return value.length > 3 ? quoted.replaceAll(value, "…") : quoted;
  }
  if (typeof value === "number" || typeof value === "bigint") {
    return message.replace(/-?\d+(\.\d+)?/g, (number) => (number === String(value) ? "…" : number));
  }
  if (typeof value !== "object" || value === null || depth > 8 || ArrayBuffer.isView(value)) return message;
  return Object.values(value).reduce((text: string, inner) => redactValue(inner, text, depth + 1), message);
}

function stepOf(key: unknown): string | number {
  return typeof key === "number" || typeof key === "string" ? key : formatValue(key);
}
