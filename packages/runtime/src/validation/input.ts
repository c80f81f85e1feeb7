import { ContrailError } from "../errors/contrail-error.js";
import { formatValue } from "../errors/describe.js";
import { NodeBuffer } from "../platform.js";
import { isDate } from "../values/is-date.js";

/** The error for an argument or option that is not what it must be. */
export function invalidInput(what: string, expected: string, value: unknown): ContrailError {
  return new ContrailError("INVALID_INPUT", `${what} must be ${expected}, but is ${formatValue(value)}.`);
}

/** Refuses anything but an object. */
export function checkObject(what: string, value: unknown): asserts value is object {
  if (typeof value !== "object" || value === null || Array.isArray(value)) throw invalidInput(what, "an object", value);
}

/** Refuses an option that does not exist, since a misspelt `expectedVersion` would silently turn a check off. */
export function checkOptions(what: string, options: unknown, known: readonly string[]): void {
  checkObject(`The options of ${what}`, options);
  for (const name in options) {
    if (known.includes(name)) continue;
    throw new ContrailError(
      "INVALID_INPUT",
      `${what} has no option ${formatValue(name)}. It takes: ${known.join(", ")}.`,
    );
  }
}

/** Refuses anything but a whole number in range. */
export function checkInteger(
  what: string,
  value: unknown,
  min: number,
  max: number = Number.MAX_SAFE_INTEGER,
): asserts value is number {
  if (Number.isInteger(value) && (value as number) >= min && (value as number) <= max) return;
  const range = max === Number.MAX_SAFE_INTEGER ? `of ${min} or more` : `from ${min} to ${max}`;
  throw invalidInput(what, `a whole number ${range}`, value);
}

/** Refuses a time span that a timer could not hold. */
export function checkMilliseconds(what: string, value: unknown, min = 1): asserts value is number {
  checkInteger(what, value, min, 2 ** 31 - 1000);
}

/** Refuses anything but a function. */
export function checkFunction(what: string, value: unknown): void {
  if (typeof value !== "function") throw invalidInput(what, "a function", value);
}

/** Refuses anything but a `Date` that names a time. */
export function checkDate(what: string, value: unknown): asserts value is Date {
  if (!isDate(value) || Number.isNaN(value.getTime())) throw invalidInput(what, "a valid Date", value);
}

function byteLength(text: string): number {
  return NodeBuffer ? NodeBuffer.byteLength(text) : new TextEncoder().encode(text).length;
}

const LONE_SURROGATE = /\p{Surrogate}/u;

/** Refuses a name or id that is empty, too long, or not text that UTF-8 can carry. */
export function checkName(what: string, value: unknown, maxBytes: number): asserts value is string {
  if (typeof value !== "string" || value === "") throw invalidInput(what, "a string that is not empty", value);
  if (value.length * 3 > maxBytes && byteLength(value) > maxBytes) {
    const message = `${what} takes ${byteLength(value)} bytes, past the limit of ${maxBytes}: ${formatValue(value)}.`;
    throw new ContrailError("LIMIT_EXCEEDED", message);
  }
  if (LONE_SURROGATE.test(value)) throw invalidInput(what, "well-formed Unicode, with no lone surrogate", value);
}
