import type { Position, RecordedEvent } from "@contrail-es/event/portable";
import { ContrailError, type ErrorCode, formatValue, withoutContext, withTimeout } from "@contrail-es/runtime/portable";
import { codeOfStatus, connectionFailure } from "../http/failure.js";
import { type HeaderValues, headersFrom } from "../http/headers.js";
import { decodeFields, type JsonObject, objectIn } from "../http/json.js";
import { CallbackFailure } from "./callback-failure.js";
import type { ConsumerSettings } from "./options.js";

/** One page of a feed. */
export interface FeedPage {
  readonly events: readonly RecordedEvent[];
  /** Where to go on from. It may be past the last event, where the log holds others that are not exposed. */
  readonly position: Position;
  readonly more: boolean;
}

/** Asks for the events after an offset. */
export async function fetchPage(
  settings: ConsumerSettings,
  after: Position | undefined,
  signal: AbortSignal,
): Promise<FeedPage> {
  const { timeoutMs, limit } = settings;
  const url = new URL(settings.url);
  // Without the query, which may hold a token.
  const name = `The feed at ${url.origin}${url.pathname}`;
  url.searchParams.set("limit", String(limit));
  if (after !== undefined) url.searchParams.set("after", after);
  const ended = new AbortController();
  let hasAsked = false;

  async function ask(): Promise<[Response, string]> {
    const headers = headersFrom(await headerValues(settings));
    hasAsked = true;
    headers.set("accept", "application/json");
    try {
      // A redirect could carry the headers to another host.
      const response = await fetch(url, { headers, signal: ended.signal, redirect: "manual" });
      return [response, await response.text()];
    } catch (cause) {
      throw connectionFailure(`${name} did not answer`, cause).error;
    }
  }

  const timedOut = (): Error =>
    new ContrailError(
      "TIMEOUT",
      `${hasAsked ? `${name} did not answer` : "The headers function did not return"} within ${timeoutMs} ms.`,
    );
  const [{ ok, status }, text] = await withTimeout(ask(), { timeoutMs, signal }, timedOut).finally(() => ended.abort());
  const body = objectIn(text);
  if (!ok) {
    const detail = typeof body.detail === "string" ? `: ${formatValue(body.detail)}` : ".";
    throw new ContrailError(codeOf(status, body.code), `${name} answered ${status}${detail}`);
  }
  if (!isPageAfter(body, after ?? "")) {
    throw new ContrailError(
      "MISCONFIGURED",
      `${name} did not answer with the next page of a feed. Check the URL, and any cache on the way.`,
    );
  }
  return { events: body.events.map(eventFromJson), position: body.position, more: body.more };
}

async function headerValues({ headers }: ConsumerSettings): Promise<HeaderValues | undefined> {
  try {
    return typeof headers === "function" ? await withoutContext(() => headers()) : headers;
  } catch (error) {
    throw new CallbackFailure("headers", error);
  }
}

/** An event as the feed sends it, with its time and rich values restored. */
export function eventFromJson(json: JsonObject): RecordedEvent {
  const event = decodeFields(json) as unknown as RecordedEvent;
  return { ...event, data: event.data, time: new Date(event.time) };
}

function codeOf(status: number, code: unknown): ErrorCode {
  if (typeof code === "string" && /^[A-Z_]+$/.test(code) && code !== "NOT_FOUND" && code !== "INTERNAL")
    return code as ErrorCode;
  return codeOfStatus(status);
}

/** Positions must rise, or the offset could move back, or the consumer spin on one page. */
function isPageAfter(
  body: Record<string, unknown>,
  after: string,
): body is { events: Record<string, unknown>[]; position: Position; more: boolean } {
  const { events, position, more } = body;
  if (!Array.isArray(events) || typeof position !== "string" || typeof more !== "boolean") return false;
  let last = after;
  for (const event of events) {
    if (typeof event?.position !== "string" || event.position <= last) return false;
    last = event.position;
  }
  return position >= last && (!more || position > after);
}
