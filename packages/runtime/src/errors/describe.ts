import { isDate } from "../values/is-date.js";
import { isContrailError, isError } from "./contrail-error.js";

/** The message of whatever was thrown. */
export function messageOf(error: unknown): string {
  if (isError(error)) return error.message || error.name;
  return typeof error === "string" ? error : formatValue(error);
}

/** What was thrown and where, without its message, which may quote personal data. */
export function describeWithoutMessage(error: unknown): string {
  const { name, message, stack = "" } = isError(error) ? error : { name: "Error", message: "" };
  const after = stack.indexOf(message);
  const place = after < 0 ? undefined : /\n\s+(at .*)/.exec(stack.slice(after + message.length))?.[1];
  const kind = isContrailError(error) ? error.code : name;
  return `${kind}${place ? ` ${place}` : ""}. Its message is withheld, since it may hold personal data`;
}

/** A short, quoted form of a caller's value for a message. It holds no control characters, and no object's content. */
export function formatValue(value: unknown): string {
  if (typeof value === "string") {
    const quoted = JSON.stringify(value.length > 120 ? `${value.slice(0, 120)}…` : value);
    return quoted.replace(/[\u007f-\u009f]/g, (control) => `\\u00${control.charCodeAt(0).toString(16)}`);
  }
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  if (isDate(value)) return Number.isNaN(value.getTime()) ? "an invalid Date" : "a Date";
  return Array.isArray(value) ? "an array" : "an object";
}
