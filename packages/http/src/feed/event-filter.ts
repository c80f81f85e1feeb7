/** Narrows the feed for one caller. Reads stay shared between callers, and each caller's filter is applied afterwards. */

import { eventFromJson } from "@contrail-es/client";
import type { RecordedEvent } from "@contrail-es/event";
import { formatValue, messageOf } from "@contrail-es/runtime";

/** Says whether a caller may see an event. */
export type EventFilter = (event: RecordedEvent) => boolean;

// Many streams ask about the same frame. Its event is freed with it.
const eventsOfFrames = new WeakMap<Uint8Array, RecordedEvent>();

/** Throws unless the filter gives a boolean. To hide the event instead would make its reader miss it for good. */
export function isVisible(filter: EventFilter, event: RecordedEvent): boolean {
  let answer: unknown;
  try {
    answer = filter(event);
  } catch (cause) {
    throw new Error(`filterEvents threw at position ${event.position}: ${messageOf(cause)}`, { cause });
  }
  if (typeof answer === "boolean") return answer;
  // A promise that rejects unheard would end the process.
  Promise.resolve(answer).catch(() => {});
  throw new Error(`filterEvents must return true or false at once, but returned ${formatValue(answer)}.`);
}

/** The event in a server-sent event. */
export function eventOfFrame(frame: Uint8Array): RecordedEvent {
  let event = eventsOfFrames.get(frame);
  if (!event) {
    const text = new TextDecoder().decode(frame);
    event = eventFromJson(JSON.parse(text.slice(text.indexOf("{"))));
    eventsOfFrames.set(frame, event);
  }
  return event;
}
