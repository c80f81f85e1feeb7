import { types } from "node:util";
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { ContrailError, formatValue, fromUserCode, messageOf } from "../errors/contrail-error.js";
import { pathText } from "../values/flatten.js";
import { holdsMore, MAX_BULK, tooBulky } from "../values/size-check.js";
import { invalidInput } from "./input.js";

const MESSAGE_LENGTH = 1_000;
// Each issue's message is searched for each of the values.
const MAX_HIDDEN_VALUES = 10_000;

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

/** Validates without a promise if the schema needs none. Throws, or rejects with, `INVALID_INPUT`; if `discreet`, with nothing of the value in it. */
export function validate(schema: Schema, value: unknown, what: () => string, discreet = false): Valid | Promise<Valid> {
  const threw = (cause: unknown): never => {
    fromUserCode(cause);
    if (discreet) throw new ContrailError("INVALID_INPUT", `${what()} made its schema throw.`);
    throw new ContrailError("INVALID_INPUT", `${what()} made its schema throw: ${messageOf(cause)}`, { cause });
  };
  let result: ReturnType<Schema["~standard"]["validate"]> | undefined;
  try {
    // A recursive schema would walk all of it.
    const bulky = !ArrayBuffer.isView(value) && holdsMore(value, MAX_BULK);
    if (!bulky) result = schema["~standard"].validate(value);
  } catch (cause) {
    return threw(cause);
  }
  if (!result) throw tooBulky(what());
  if (!isPromise(result)) return accept(result, what, discreet && { value });
  return Promise.resolve(result).then((late) => accept(late, what, discreet && { value }), threw);
}

function accept(result: StandardSchemaV1.Result<unknown>, what: () => string, hidden: Valid | false): Valid {
  if (!result.issues) return result;
  const unsearched = hidden && !ArrayBuffer.isView(hidden.value) && holdsMore(hidden.value, MAX_HIDDEN_VALUES);
  const issues = result.issues.slice(0, 100).map(({ path = [], message }) => ({
    path: path.map((step) => stepOf(typeof step === "object" ? step.key : step)),
    message: unsearched ? "Invalid value" : shortened(hidden ? without(hidden.value, message) : message),
  }));
  const first = issues
    .slice(0, 5)
    .map(({ path, message }) => (path.length ? `${pathText(path)}: ${message}` : message));
  const more = result.issues.length > 5 ? `; and ${result.issues.length - 5} more` : "";
  throw new ContrailError("INVALID_INPUT", `${what()} is invalid. ${first.join("; ")}${more}`, { issues });
}

function shortened(message: string): string {
  return message.length > MESSAGE_LENGTH ? `${message.slice(0, MESSAGE_LENGTH)}…` : message;
}

/** Some validators quote what they were given. */
function without(value: unknown, message: string, depth = 0): string {
  if (types.isDate(value)) return message.replaceAll(JSON.stringify(value).slice(1, -1), "…");
  if (typeof value === "string") {
    const quoted = message.replaceAll(JSON.stringify(value), "…").replaceAll(`"${value}"`, "…");
    return value.length > 3 ? quoted.replaceAll(value, "…") : quoted;
  }
  if (typeof value === "number" || typeof value === "bigint") {
    return message.replace(/-?\d+(\.\d+)?/g, (number) => (number === String(value) ? "…" : number));
  }
  if (typeof value !== "object" || value === null || depth > 8 || ArrayBuffer.isView(value)) return message;
  return Object.values(value).reduce((text: string, inner) => without(inner, text, depth + 1), message);
}

function stepOf(key: unknown): string | number {
  return typeof key === "number" || typeof key === "string" ? key : formatValue(key);
}
