import { EVENT_LIMITS } from "@contrail-es/event";
import { checkName } from "@contrail-es/runtime";
import { checkClientInput } from "./problem.js";

/** The header `Idempotency-Key`, as a command id. */
export function idempotencyKeyIn(request: Request): string | undefined {
  // The header's standard form is quoted, and most clients send it bare.
  const key = request.headers.get("idempotency-key")?.replace(/^"(.*)"$/, "$1");
  if (key !== undefined) checkClientInput(() => checkName("Idempotency-Key", key, EVENT_LIMITS.referenceBytes));
  return key;
}
