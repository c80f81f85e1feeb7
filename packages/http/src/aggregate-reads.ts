import type { AggregateDefinition } from "@contrail-es/aggregate";
import { aggregateName, checkAggregateId, show } from "@contrail-es/event";
import { takePage } from "./event-page.js";
import type { Exchange, Service } from "./exchange.js";
import { toJson } from "./json.js";
import { checked, notFound, Problem } from "./problem.js";
import { integerIn, limitIn, timeIn } from "./query.js";
import { COMMON_HEADERS, jsonResponse, pageResponse } from "./response.js";

interface Address {
  readonly type: string;
  readonly id: string;
}

/** The definition behind an address, if that is exposed and well-formed. */
export function definitionFor({ aggregates }: Service, { type, id }: Address): AggregateDefinition {
  const definition = aggregates.get(type);
  if (!definition) throw notFound(`No aggregate type ${show(type)} is served here.`);
  checked(() => checkAggregateId(id));
  return definition;
}

/** A version as an entity tag. */
export function etagOf(version: number): string {
  return `"${version}"`;
}

/** An aggregate's state: now, at a version or at a time. */
export async function readState({ service, request, url, wait }: Exchange, address: Address): Promise<Response> {
  const aggregates = service.app.aggregate(definitionFor(service, address));
  const stop = { version: integerIn(url, "version", 1), at: timeIn(url, "at") };
  if (stop.version && stop.at) throw new Problem(400, "INVALID_INPUT", "Give version or at, not both.");
  const { state, version } = await aggregates.load(address.id, { ...stop, ...wait });
  const name = aggregateName(address.type, address.id);
  if (version === 0) throw notFound(stop.at ? `${name} had no events at that time.` : `${name} has no events.`);

  const etag = etagOf(version);
  const held = request.headers.get("if-none-match")?.split(",") ?? [];
  if (held.some((tag) => [etag, `W/${etag}`, "*"].includes(tag.trim()))) {
    return new Response(null, { status: 304, headers: { ...COMMON_HEADERS, etag } });
  }
  return jsonResponse(toJson({ state, version }), { etag });
}

/** A page of an aggregate's events, upcast. */
export async function readHistory({ service, url, wait }: Exchange, address: Address): Promise<Response> {
  const { type, id } = address;
  const aggregates = service.app.aggregate(definitionFor(service, address));
  const range = { fromVersion: integerIn(url, "fromVersion", 0), toVersion: integerIn(url, "toVersion", 0) };
  const limit = limitIn(url);
  const { events, last, more } = await takePage(aggregates.read(id, { ...range, ...wait }), limit);
  if (!last && (await service.app.store.version(type, id, wait)) === 0) {
    throw notFound(`${aggregateName(type, id)} has no events.`);
  }
  return pageResponse({ events }, url, more && last ? { fromVersion: String(last.version + 1) } : undefined);
}
