import { checkOrigin, EVENT_LIMITS, type NewEvent } from "@contrail-es/event";
import {
  ContrailError,
  checkDate,
  checkInteger,
  checkName,
  checkObject,
  formatValue,
  invalidInput,
} from "@contrail-es/runtime";
import { validate as isUuid } from "uuid";

// The last six let an event that was read be appended elsewhere as it is.
const FIELDS = new Set(
  "type data schemaVersion id time commandId metadata correlationId causationId aggregateType aggregateId version position transactionId part".split(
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
