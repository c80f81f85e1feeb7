import { type Position, parsePosition, START } from "@contrail-es/event";
import { formatValue } from "@contrail-es/runtime";
import { pastEndOfLogError } from "@contrail-es/store";
import { eventToJson } from "../messages/json.js";
import { notFound, Problem, rethrowAsBadRequest } from "../messages/problem.js";
import { afterIn, limitIn } from "../messages/query.js";
import { jsonResponse, jsonTextResponse, linkTo } from "../messages/response.js";
import type { RequestContext } from "../request-context.js";
import { type EventFilter, isVisible } from "./event-filter.js";
import type { SharedPage } from "./feed-source.js";
import { filteredPage } from "./filtered-page.js";

const EMPTY_PAGE: SharedPage = { events: new Uint8Array(), last: undefined, more: false };

/** A page of the feed. It always links to a next page, since the feed has no end. */
export async function readFeed(context: RequestContext, filter: EventFilter | undefined): Promise<Response> {
  const {
    service: { source },
    url,
    wait,
  } = context;
  const [after = START, limit] = [afterIn(url), limitIn(url)];
  // The head is read first, so that a page which reaches the end of the log has surely passed it.
  const head = await source.head(wait.signal);
  checkNotPastHead(after, head);
  const read = async (from = after, count = limit): Promise<SharedPage> =>
    from < head ? source.page(from, count, head, wait.signal) : EMPTY_PAGE;
  const { events, last = after, more } = await (filter ? filteredPage(filter, limit, read) : read());
  // Going on from the head spares the next request the events that are not exposed.
  const position = !more && head > last ? head : last;
  const { path, link } = linkTo(url, { after: position });
  const rest = JSON.stringify({ position, more, next: path }).slice(1);
  return jsonTextResponse(source.bodies.of('{"events":[', events, `],${rest}\n`), { vary: "accept", link });
}

/** Refuses a client's position that is past the end of the log. */
export function checkNotPastHead(after: Position, head: Position): void {
  if (parsePosition(after).sequence > parsePosition(head).sequence)
    throw new Problem(400, "INVALID_INPUT", pastEndOfLogError(after).message);
}

/** One event of the feed, by id. */
export async function readEvent(
  { service, wait }: RequestContext,
  eventId: string,
  filter: EventFilter | undefined,
): Promise<Response> {
  const event = await service.search.find(eventId, wait).catch(rethrowAsBadRequest);
  if (!event || !service.aggregates.has(event.aggregateType) || (filter && !isVisible(filter, event)))
    throw notFound(`The feed has no event ${formatValue(eventId)}.`);
  return jsonResponse(eventToJson(event));
}
