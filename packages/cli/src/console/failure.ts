import { isContrailError, isTransientCode, messageOf } from "@contrail-es/runtime";
import type { Failure } from "./wire.js";

/** What the page is told of an error. It holds no stack. */
export function failureOf(error: unknown): Failure {
  return { code: isContrailError(error) ? error.code : "INTERNAL", message: messageOf(error) };
}

/** The HTTP status for a failure. */
export function statusOf({ code }: Failure): number {
  if (code === "INVALID_INPUT" || code === "LIMIT_EXCEEDED") return 400;
  // The page asks again after a 503. It only reads or retries, so asking again is right after a timeout too.
  return isTransientCode(code) || code === "TIMEOUT" ? 503 : 500;
}
