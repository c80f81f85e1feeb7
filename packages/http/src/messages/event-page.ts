import type { RecordedEvent } from "@contrail-es/event";
import { eventToJson } from "./json.js";

/** A thousand events of a megabyte each would be more than a string can hold. */
export const MAX_PAGE_CHARACTERS = 4 * 1024 * 1024;

/** The first events of a read, as JSON. */
export interface EventPage {
  readonly events: readonly Record<string, unknown>[];
  /** The same events, as text. */
  readonly texts: readonly string[];
  readonly last: RecordedEvent | undefined;
  /** The read has more, or a fault, after `last`. */
  readonly more: boolean;
}

/**
 * Takes up to `limit` of the events that `include` accepts, and fewer if they are large. It takes more only to finish
 * the parts of a stored event.
 */
export async function takePage(
  read: AsyncIterable<RecordedEvent>,
  limit: number,
  maxCharacters: number = MAX_PAGE_CHARACTERS,
  include: (event: RecordedEvent) => boolean = () => true,
): Promise<EventPage> {
  const events: Record<string, unknown>[] = [];
  const texts: string[] = [];
  let last: RecordedEvent | undefined;
  let size = 0;
  let isAmongParts = false;
  try {
    for await (const event of read) {
      // The next page starts at the next stored event, so the parts of a retired one must stay together.
      isAmongParts = event.position === last?.position;
      if (!include(event)) {
        isAmongParts = false;
        continue;
      }
      const isFull = events.length >= limit || size >= maxCharacters;
      if (isFull && !isAmongParts) return { events, texts, last, more: true };
      const json = eventToJson(event);
      const text = JSON.stringify(json);
      size += text.length;
      texts.push(text);
      events.push(json);
      last = event;
      isAmongParts = false;
    }
  } catch (error) {
    // What came before a fault is good. The next page starts at the fault, and reports it.
    // A fault among the parts of one event fails the page, since the next would start past them.
    if (last && !isAmongParts) return { events, texts, last, more: true };
    throw error;
  }
  return { events, texts, last, more: false };
}
