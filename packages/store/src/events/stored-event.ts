import type { Codecs, DecidedEvent, Metadata, NewEvent, Origin, Position, ResolvedOrigin } from "@contrail-es/event";
import { aggregateName } from "@contrail-es/event";
import {
  ContrailError,
  checkDate,
  checkInteger,
  checkName,
  checkObject,
  copy,
  flatten,
  formatValue,
  invalidInput,
  kindOf,
  LIMITS,
  messageOf,
  newId,
  revive,
  type TypeTable,
} from "@contrail-es/runtime";
import { validate as isUuid } from "uuid";
import type { Keys } from "../privacy/keys/fetched-keys.js";
import { openFields, type SealableEvent, type SealedFields, sealFields } from "../privacy/sealed-fields.js";

/** An event as it stands in a commit. A field that has its default is left out. docs/reference/format.md describes each. */
export interface StoredEvent {
  readonly id: string;
  readonly type: string;
  readonly time: string;
  readonly schemaVersion?: number | undefined;
  readonly codec?: string | undefined;
  readonly data?: unknown;
  readonly metadata?: Metadata | undefined;
  readonly types?: TypeTable | undefined;
  readonly correlationId?: string | undefined;
  readonly causationId?: string | undefined;
  readonly commandId?: string | undefined;
  readonly traceparent?: string | undefined;
  readonly transactionId?: string | undefined;
  /** Personal fields, which `data` then lacks. */
  readonly sealed?: readonly SealedFields[] | undefined;
}

/** Every field that a stored event may have, and its kind of JSON. An import refuses any other, so list new ones here. */
export const STORED_EVENT_FIELDS = {
  id: "string",
  type: "string",
  time: "string",
  schemaVersion: "number",
  codec: "string",
  data: "any",
  metadata: "object",
  types: "array",
  correlationId: "string",
  causationId: "string",
  commandId: "string",
  traceparent: "string",
  transactionId: "string",
  sealed: "any",
} as const satisfies Record<keyof StoredEvent, string> & Record<string, string>;

/** An event ready to go into a commit. Being text, it is safe from what callers do to their objects later. */
export interface EncodedEvent {
  readonly id: string;
  readonly type: string;
  readonly text: string;
  /** The bytes of `text`, and of the comma after it. */
  readonly bytes: number;
  /** The keys that its personal fields were sealed with. */
  readonly keys?: Keys | undefined;
}

/** Refuses an origin that could not be stored. */
export function checkOrigin({ metadata, correlationId, causationId }: Origin): void {
  if (metadata !== undefined && (typeof metadata !== "object" || metadata === null || kindOf(metadata) !== "object")) {
    throw invalidInput("metadata", "a plain object", metadata);
  }
  if (correlationId !== undefined) checkName("correlationId", correlationId, LIMITS.referenceBytes);
  if (causationId !== undefined) checkName("causationId", causationId, LIMITS.referenceBytes);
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
  checkName(`${what}'s type`, event.type, LIMITS.eventTypeBytes);
  checkOrigin(event);
  if (event.id !== undefined && !isUuid(event.id)) throw invalidInput(`${what}'s id`, "a UUID", event.id);
  if (event.time !== undefined) checkDate(`${what}'s time`, event.time);
  if (event.schemaVersion !== undefined) checkInteger(`${what}'s schemaVersion`, event.schemaVersion, 1);
  if (event.commandId !== undefined) checkName(`${what}'s commandId`, event.commandId, LIMITS.referenceBytes);
}

/** An event of an append, as messages name it. */
export function eventName(index: number, type: string): string {
  return `Event ${index + 1} (${formatValue(type)})`;
}

/** Encodes the events of one append, which have been checked. It stops after the one that passes `maxBytes`. */
export function encodeEvents(
  events: readonly SealableEvent[],
  origin: ResolvedOrigin,
  codecs: Codecs,
  maxBytes: number,
): EncodedEvent[] {
  let conversation = origin.correlationId;
  // A codec may make data smaller than its JSON.
  const maxJsonBytes = codecs.writer ? LIMITS.valueBytes : Math.min(maxBytes, LIMITS.valueBytes);
  const encoded: EncodedEvent[] = [];
  for (let index = 0, total = 0; index < events.length && total <= maxBytes; index++) {
    const event = events[index] as SealableEvent;
    const id = event.id?.toLowerCase() ?? newId();
    conversation ??= event.correlationId ?? id;
    const correlationId = event.correlationId ?? conversation;
    const what = (): string => eventName(index, event.type);
    const metadata = event.metadata ? { ...origin.metadata, ...event.metadata } : origin.metadata;
    const { data, sealed } = event.sealing
      ? sealFields(event.sealing, id, event, what)
      : { data: event.data, sealed: undefined };
    // An absent field already reads as `undefined`, and needs no row in the type table.
    const content = data === undefined ? {} : { data };
    const { json, types } = flatten(metadata ? { ...content, metadata } : content, what, false, maxJsonBytes);
    const flat = json as Pick<StoredEvent, "data" | "metadata">;
    const codec = flat.data === undefined ? undefined : codecs.writer?.name;
    const stored: StoredEvent = {
      id,
      type: event.type,
      time: event.time?.toISOString() ?? now(),
      schemaVersion: event.schemaVersion === 1 ? undefined : event.schemaVersion,
      codec,
      data: codec === undefined ? flat.data : codecs.encode(flat.data, what()),
      metadata: flat.metadata,
      types,
      correlationId: correlationId === id ? undefined : correlationId,
      causationId: event.causationId ?? origin.causationId,
      commandId: event.commandId,
      traceparent: origin.traceparent,
      transactionId: origin.transactionId,
      sealed,
    };
    const text = JSON.stringify(stored);
    const bytes = Buffer.byteLength(text) + 1;
    encoded.push({ id, type: event.type, text, bytes, keys: event.sealing?.keys });
    total += bytes;
  }
  return encoded;
}

let lastMs = 0;
let lastTime = "";

// Formatting a date costs as much as the rest of a small event, and many events share a millisecond.
function now(): string {
  const ms = Date.now();
  if (ms !== lastMs) {
    lastMs = ms;
    lastTime = new Date(ms).toISOString();
  }
  return lastTime;
}

let [lastText, lastParsed] = ["", Number.NaN];

// And so does parsing one.
function dateOf(text: string): Date {
  if (text !== lastText) [lastText, lastParsed] = [text, Date.parse(text)];
  return new Date(lastParsed);
}

/** Where an event stands. */
export interface EventAddress {
  readonly aggregateType: string;
  readonly aggregateId: string;
}

/** Brings an event back. Each call on the same `stored` may share objects, so give each reader its own parse. */
export function decodeEvent(
  stored: StoredEvent,
  at: EventAddress,
  version: number,
  codecs: Codecs,
  keys: Keys | undefined,
  position?: Position,
): DecidedEvent {
  const { id, commandId, transactionId } = stored;
  const time = dateOf(stored.time);
  const schemaVersion = stored.schemaVersion ?? 1;
  const correlationId = stored.correlationId ?? id;
  const causationId = stored.causationId ?? commandId ?? id;
  let { data, metadata = {} } = stored;
  const codec = stored.codec === undefined ? undefined : codecs.reader(stored.codec);
  if (stored.codec !== undefined && !codec) {
    const message = `was written with codec ${formatValue(stored.codec)}. Add that codec to the app's codecs.`;
    throw new ContrailError("UNSUPPORTED_FORMAT", `${storedName(stored, at, version)} ${message}`);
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
    }
    if (stored.sealed !== undefined) data = openFields(stored, data, at, keys);
  } catch (cause) {
    const message = `${storedName(stored, at, version)} cannot be decoded: ${messageOf(cause)}.`;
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

/** A stored event, as messages name it. */
export function storedName({ type }: { type: string }, at: EventAddress, version: number): string {
  return `Event ${formatValue(type)} at version ${version} of ${aggregateName(at.aggregateType, at.aggregateId)}`;
}
