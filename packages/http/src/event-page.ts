import type { RecordedEvent } from "@contrail-es/event";
import { eventToJson } from "./json.js";

// A thousand events of a megabyte each would be more than a string can hold.
const MAX_PAGE_CHARACTERS = 4 * 1024 * 1024;

/** The first events of a read, as JSON. */
export interface EventPage {
  readonly events: readonly object[];
  readonly last: RecordedEvent | undefined;
  /** The read has more, or a fault, after `last`. */
  readonly more: boolean;
}

/** Takes up to `limit` events, and fewer if they are large. */
export async function takePage(read: AsyncIterable<RecordedEvent>, limit: number): Promise<EventPage> {
  const events: object[] = [];
  let last: RecordedEvent | undefined;
  let size = 0;
  try {
    for await (const event of read) {
      if (events.length === limit || size >= MAX_PAGE_CHARACTERS) return { events, last, more: true };
      const json = eventToJson(event);
      size += JSON.stringify(json).length;
      events.push(json);
      last = event;
    }
  } catch (error) {
    // What came before a fault is good. The next page starts at the fault, and reports it.
    if (last) return { events, last, more: true };
    throw error;
  }
  return { events, last, more: false };
}
