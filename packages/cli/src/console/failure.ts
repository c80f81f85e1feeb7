import { isContrailError, isTransientCode, messageOf } from "@contrail-es/runtime";
import type { Failure } from "./wire.js";

/** What the page is told of an error. It holds no stack. */
export function failureOf(error: unknown): Failure {
  return { code: isContrailError(error) ? error.code : "INTERNAL", message: messageOf(error) };
}

/** The HTTP status for a failure. */
export function statusOf({ code }: Failure): number {
  if (code === "INVALID_INPUT" || code === "LIMIT_EXCEEDED") return 400;
  // The page reads again after a 503, which is right after a timeout too. It never repeats an action by itself.
  return isTransientCode(code) || code === "TIMEOUT" ? 503 : 500;
}
