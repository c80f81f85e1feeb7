import { START, show } from "@contrail-es/event";
import { takePage } from "./event-page.js";
import type { Exchange } from "./exchange.js";
import { eventToJson } from "./json.js";
import { blameClient, notFound } from "./problem.js";
import { afterIn, limitIn } from "./query.js";
import { jsonResponse, pageResponse } from "./response.js";

/** A page of the feed. It always links on, since the feed has no end. */
export async function readFeed({ service, url, wait }: Exchange): Promise<Response> {
  const { store } = service.app;
  const [after = START, limit] = [afterIn(url), limitIn(url)];
  // Taken first, so that a read which runs to its end has surely passed it.
  const head = await store.head(wait);
  const read = store.readAll({ after, aggregateTypes: [...service.aggregates.keys()], ...wait });
  const { events, last, more } = await takePage(read, limit).catch(blameClient);
  const reached = last?.position ?? after;
  // Going on from the head spares the next request the events that are not exposed.
  const position = !more && head > reached ? head : reached;
  return pageResponse({ events, position, more }, url, { after: position }, { vary: "accept" });
}

/** One event of the feed, by id. */
export async function readEvent({ service, wait }: Exchange, eventId: string): Promise<Response> {
  const event = await service.search.find(eventId, wait).catch(blameClient);
  if (!event || !service.aggregates.has(event.aggregateType)) throw notFound(`The feed has no event ${show(eventId)}.`);
  return jsonResponse(eventToJson(event));
}
