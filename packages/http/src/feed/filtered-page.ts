import { eventFromJson } from "@contrail-es/client";
import type { Position } from "@contrail-es/event";
import { MAX_PAGE_CHARACTERS } from "../messages/event-page.js";
import { PAGE } from "../messages/query.js";
import { type EventFilter, isVisible } from "./event-filter.js";
import type { SharedPage } from "./feed-source.js";

// Bounds the work of one request from a caller who may see little.
const MAX_READS_PER_PAGE = 10;

/** A page of the events that the filter lets through. It may be empty though more follow. */
export async function filteredPage(
  filter: EventFilter,
  limit: number,
  read: (after: Position | undefined, limit: number) => Promise<SharedPage>,
): Promise<SharedPage> {
  const texts: string[] = [];
  let [characters, more] = [0, true];
  let last: Position | undefined;
  const isFull = (): boolean => texts.length === limit || characters >= MAX_PAGE_CHARACTERS;
  for (let reads = 0; more && !isFull() && reads < MAX_READS_PER_PAGE; reads++) {
    const page = await read(last, reads === 0 ? limit : PAGE.maxLimit);
    more = page.more;
    for (const json of JSON.parse(`[${Buffer.from(page.events)}]`)) {
      if (isFull()) {
        more = true;
        break;
      }
      const text = JSON.stringify(json);
      const event = eventFromJson(json);
      last = event.position;
      if (!isVisible(filter, event)) continue;
      texts.push(text);
      characters += text.length;
    }
  }
  return { events: Buffer.from(texts.join(",")), last, more };
}
