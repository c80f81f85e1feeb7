import type { Codecs, ResolvedOrigin } from "@contrail-es/event";
import { type Clock, flatten, newId, VALUE_LIMITS } from "@contrail-es/runtime";
import { type SealableEvent, sealFields } from "../privacy/sealed-fields.js";
import { type EncodedEvent, eventName, type StoredEvent } from "./stored-event.js";

/** Encodes the events of one append, which have been checked. It stops after the one that passes `maxBytes`. */
export function encodeEvents(
  events: readonly SealableEvent[],
  origin: ResolvedOrigin,
  codecs: Codecs,
  maxBytes: number,
  clock: Clock,
): EncodedEvent[] {
  let sharedCorrelationId = origin.correlationId;
  // A codec may make data smaller than its JSON.
  const maxJsonBytes = codecs.writer ? VALUE_LIMITS.valueBytes : Math.min(maxBytes, VALUE_LIMITS.valueBytes);
  const encoded: EncodedEvent[] = [];
  for (let index = 0, total = 0; index < events.length && total <= maxBytes; index++) {
    const event = events[index] as SealableEvent;
    const id = event.id?.toLowerCase() ?? newId();
    sharedCorrelationId ??= event.correlationId ?? id;
    const correlationId = event.correlationId ?? sharedCorrelationId;
    const what = (): string => eventName(index, event.type);
    const metadata = event.metadata ? { ...origin.metadata, ...event.metadata } : origin.metadata;
    const { data, sealed, plainTexts } = event.sealing
      ? sealFields(event.sealing, id, event, what)
      : { data: event.data, sealed: undefined, plainTexts: undefined };
    // An absent field already reads as `undefined`, and needs no row in the type table.
    const content = data === undefined ? {} : { data };
    const { json, types } = flatten(metadata ? { ...content, metadata } : content, what, false, maxJsonBytes);
    const flat = json as Pick<StoredEvent, "data" | "metadata">;
    const codec = flat.data === undefined ? undefined : codecs.writer?.name;
    const stored: StoredEvent = {
      id,
      type: event.type,
      time: event.time?.toISOString() ?? formatTime(clock.now()),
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
    };
    const openText = JSON.stringify(stored);
    const text = sealed ? `${openText.slice(0, -1)},"sealed":${JSON.stringify(sealed)}}` : openText;
    const bytes = Buffer.byteLength(text) + 1;
    encoded.push({
      id,
      type: event.type,
      text,
      bytes,
      keys: event.sealing?.keys,
      unsealed: plainTexts && { openText, plainTexts },
    });
    total += bytes;
  }
  return encoded;
}

let lastMs = Number.NaN;
let lastTime = "";

// Formatting a date costs as much as the rest of a small event, and many events share a millisecond.
function formatTime(ms: number): string {
  if (ms !== lastMs) {
    lastMs = ms;
    lastTime = new Date(ms).toISOString();
  }
  return lastTime;
}
