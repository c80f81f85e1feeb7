import { type AggregateDefinition, compiledAggregateOf } from "@contrail-es/aggregate";
import { aggregateName, checkAggregateId, type RecordedEvent } from "@contrail-es/event";
import { formatValue } from "@contrail-es/runtime";
import { FORGOTTEN } from "@contrail-es/store";
import { type EventFilter, isVisible } from "../feed/event-filter.js";
import { MAX_PAGE_CHARACTERS, takePage } from "../messages/event-page.js";
import { toJson } from "../messages/json.js";
import { checkClientInput, notFound, Problem } from "../messages/problem.js";
import { integerIn, limitIn, timeIn } from "../messages/query.js";
import { COMMON_HEADERS, jsonTextResponse, pageResponse } from "../messages/response.js";
import type { RequestContext, Service } from "../request-context.js";
import { etagOf, stateEtagOf } from "./entity-tags.js";

interface Address {
  readonly type: string;
  readonly id: string;
}

/** The definition behind an address, if that is exposed and well-formed. */
export function definitionFor({ aggregates }: Service, { type, id }: Address): AggregateDefinition {
  const definition = aggregates.get(type);
  if (!definition) throw notFound(`No aggregate type ${formatValue(type)} is served here.`);
  checkClientInput(() => checkAggregateId(id));
  return definition;
}

/** An aggregate's state: now, at a version or at a time. */
export async function readState(context: RequestContext, address: Address): Promise<Response> {
  const { service, request, url, wait } = context;
  const definition = definitionFor(service, address);
  const aggregates = service.app.aggregate(definition);
  const stop = { version: integerIn(url, "version", 1), at: timeIn(url, "at") };
  if (stop.version && stop.at) throw new Problem(400, "INVALID_INPUT", "Give version or at, not both.");
  const { state, version } = await aggregates.load(address.id, { ...stop, ...wait });
  const name = aggregateName(address.type, address.id);
  if (version === 0) throw notFound(stop.at ? `${name} had no events at that time.` : `${name} has no events.`);

  const { hasPersonalFields } = compiledAggregateOf(definition);
  const json = `${JSON.stringify(toJson({ state, version }))}\n`;
  const etag = stateEtagOf(version, json);
  const headers = { etag, ...(hasPersonalFields && { "cache-control": "private, no-store" }) };
  const held =
    request.headers
      .get("if-none-match")
      ?.split(",")
      .map((tag) => tag.trim().replace(/^W\//, "")) ?? [];
  // `evolve` may have put a value of its own for a forgotten field, so once anybody is forgotten a version proves nothing.
  const isCurrent =
    etag === etagOf(version)
      ? (held.includes(etag) || held.includes("*")) && !(hasPersonalFields && (await isAnybodyForgotten(context)))
      : held.includes(etag);
  if (isCurrent) return new Response(null, { status: 304, headers: { ...COMMON_HEADERS, ...headers } });
  return jsonTextResponse(json, headers);
}

async function isAnybodyForgotten({ service, wait }: RequestContext): Promise<boolean> {
  return (await service.app.store.version(FORGOTTEN.aggregateType, FORGOTTEN.aggregateId, wait)) > 0;
}

/** A page of an aggregate's events, upcast. */
export async function readHistory(
  { service, url, wait }: RequestContext,
  address: Address,
  filter: EventFilter | undefined,
): Promise<Response> {
  const { type, id } = address;
  const aggregates = service.app.aggregate(definitionFor(service, address));
  const range = { fromVersion: integerIn(url, "fromVersion", 0), toVersion: integerIn(url, "toVersion", 0) };
  const limit = limitIn(url);
  const read = aggregates.read(id, { ...range, ...wait });
  const include = filter && ((event: RecordedEvent): boolean => isVisible(filter, event));
  const { events, last, more } = await takePage(read, limit, MAX_PAGE_CHARACTERS, include);
  // A caller who may see none of the events must not learn that the aggregate exists.
  const exists = async (): Promise<boolean> => {
    if (!include) return (await service.app.store.version(type, id, wait)) > 0;
    for await (const event of aggregates.read(id, wait)) if (include(event)) return true;
    return false;
  };
  if (!last && !(await exists())) {
    throw notFound(`${aggregateName(type, id)} has no events.`);
  }
  return pageResponse({ events }, url, more && last ? { fromVersion: String(last.version + 1) } : undefined);
}
