import { checkName, invalidInput, kindOf } from "@contrail-es/runtime";
import type { Origin } from "./events.js";
import { EVENT_LIMITS } from "./limits.js";

/** Refuses an origin that could not be stored. */
export function checkOrigin({ metadata, correlationId, causationId }: Origin): void {
  if (metadata !== undefined && (typeof metadata !== "object" || metadata === null || kindOf(metadata) !== "object")) {
    throw invalidInput("metadata", "a plain object", metadata);
  }
  if (correlationId !== undefined) checkName("correlationId", correlationId, EVENT_LIMITS.referenceBytes);
  if (causationId !== undefined) checkName("causationId", causationId, EVENT_LIMITS.referenceBytes);
}
