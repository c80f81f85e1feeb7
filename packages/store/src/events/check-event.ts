import { EVENT_LIMITS, type NewEvent, type Origin } from "@contrail-es/event";
import {
  ContrailError,
  checkDate,
  checkInteger,
  checkName,
  checkObject,
  formatValue,
  invalidInput,
  kindOf,
} from "@contrail-es/runtime";
import { validate as isUuid } from "uuid";

/** Refuses an origin that could not be stored. */
export function checkOrigin({ metadata, correlationId, causationId }: Origin): void {
  if (metadata !== undefined && (typeof metadata !== "object" || metadata === null || kindOf(metadata) !== "object")) {
    throw invalidInput("metadata", "a plain object", metadata);
  }
  if (correlationId !== undefined) checkName("correlationId", correlationId, EVENT_LIMITS.referenceBytes);
  if (causationId !== undefined) checkName("causationId", causationId, EVENT_LIMITS.referenceBytes);
}

// The last five let an event that was read be appended elsewhere as it is.
const FIELDS = new Set(
  "type data schemaVersion id time commandId metadata correlationId causationId aggregateType aggregateId version position transactionId".split(
    " ",
  ),
);

/** Refuses a caller's event that is malformed, or has a field that would be dropped. */
export function checkNewEvent(event: NewEvent, what: string): void {
  checkObject(what, event);
  for (const field in event) {
    if (FIELDS.has(field)) continue;
    throw new ContrailError(
      "INVALID_INPUT",
      `${what} has a field ${formatValue(field)}, which would be lost. Put it in data.`,
    );
  }
  checkName(`${what}'s type`, event.type, EVENT_LIMITS.eventTypeBytes);
  checkOrigin(event);
  if (event.id !== undefined && !isUuid(event.id)) throw invalidInput(`${what}'s id`, "a UUID", event.id);
  if (event.time !== undefined) checkDate(`${what}'s time`, event.time);
  if (event.schemaVersion !== undefined) checkInteger(`${what}'s schemaVersion`, event.schemaVersion, 1);
  if (event.commandId !== undefined) checkName(`${what}'s commandId`, event.commandId, EVENT_LIMITS.referenceBytes);
}
