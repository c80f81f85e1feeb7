import type { Codecs, DecidedEvent, Metadata, Position } from "@contrail-es/event";
import { ContrailError, copy, formatValue, messageOf, revive } from "@contrail-es/runtime";
import type { Keys } from "../privacy/keys/fetched-keys.js";
import { openFields } from "../privacy/sealed-fields.js";
import { copyJson } from "./copy-json.js";
import { type EventAddress, type StoredEvent, storedEventName } from "./stored-event.js";

let [lastText, lastParsed] = ["", Number.NaN];

/** Parsing a date costs as much as the rest of a small event, and neighbouring events often have the same time. */
export function timeOf({ time }: StoredEvent): number {
  if (time !== lastText) [lastText, lastParsed] = [time, Date.parse(time)];
  return lastParsed;
}

/**
 * Decodes a stored event. Two results for the same `stored` may share objects, unless `sharedTime` is given. That is the
 * event's parsed time, if other readers decode the same `stored`.
 */
export function decodeEvent(
  stored: StoredEvent,
  at: EventAddress,
  version: number,
  codecs: Codecs,
  keys: Keys | undefined,
  position?: Position,
  sharedTime?: number,
): DecidedEvent {
  const { id, commandId, transactionId } = stored;
  const time = new Date(sharedTime ?? timeOf(stored));
  const schemaVersion = stored.schemaVersion ?? 1;
  const correlationId = stored.correlationId ?? id;
  const causationId = stored.causationId ?? commandId ?? id;
  let { data, metadata = {} } = stored;
  const codec = stored.codec === undefined ? undefined : codecs.reader(stored.codec);
  if (stored.codec !== undefined && !codec) {
    const message = `was written with codec ${formatValue(stored.codec)}. Add that codec to the app's codecs.`;
    throw new ContrailError("UNSUPPORTED_FORMAT", `${storedEventName(stored, at, version)} ${message}`);
  }
  try {
    if (Number.isNaN(time.getTime())) throw new Error("its time is no time");
    if (!Number.isSafeInteger(schemaVersion) || schemaVersion < 1) throw new Error("its schema version is no count");
    if (typeof correlationId !== "string" || typeof causationId !== "string") throw new Error("an id is not text");
    if (commandId !== undefined && typeof commandId !== "string") throw new Error("its command id is not text");
    if (typeof metadata !== "object" || metadata === null || Array.isArray(metadata)) {
      throw new Error("its metadata is no object");
    }
    if (codec) data = codec.decode(Buffer.from(data as string, "base64"));
    if (stored.types !== undefined) {
      // Reviving works in place, and a commit may be decoded more than once.
      const whole = revive(copy({ data, metadata }), stored.types) as { data: unknown; metadata: Metadata };
      ({ data, metadata } = whole);
    } else if (sharedTime !== undefined) {
      if (!codec) data = copyJson(data);
      if (stored.metadata) metadata = copyJson(metadata);
    }
    if (stored.sealed !== undefined) data = openFields(stored, data, at, keys);
  } catch (cause) {
    const message = `${storedEventName(stored, at, version)} cannot be decoded: ${messageOf(cause)}.`;
    throw new ContrailError("CORRUPT_HISTORY", message, { cause });
  }
  const { aggregateType, aggregateId } = at;
  const type = stored.type;
  const event = {
    id,
    type,
    data,
    aggregateType,
    aggregateId,
    version,
    time,
    metadata,
    correlationId,
    causationId,
    schemaVersion,
  };
  if (position !== undefined) (event as { position?: Position }).position = position;
  if (typeof transactionId === "string") Object.assign(event, { transactionId });
  return commandId === undefined ? event : Object.assign(event, { commandId });
}
