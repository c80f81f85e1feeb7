import type { Position, RecordedEvent } from "@contrail-es/event/portable";
import {
  ContrailError,
  type ErrorCode,
  formatValue,
  isContrailError,
  withoutContext,
} from "@contrail-es/runtime/portable";
import type { ClientError } from "../errors.js";
import { codeOfStatus } from "../http/failure.js";
import type { HeaderValues } from "../http/headers.js";
import { decodeFields, type JsonObject, objectIn } from "../http/json.js";
import { send } from "../http/transport.js";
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
  const { url, timeoutMs, limit } = settings;
  // Without the query, which may hold a token.
  const name = `The feed at ${url.origin}${url.pathname}`;
  const outcome = await send(
    { url, headers: () => headerValues(settings) },
    { what: name, parameters: { limit, after } },
    { timeoutMs, signal },
    async (response) => ({ body: objectIn(await response.text()) }),
  );
  if ("error" in outcome) throw feedError(name, outcome.error);
  const { body } = outcome;
  if (!isPageAfter(body, after ?? "")) {
    throw new ContrailError(
      "MISCONFIGURED",
      `${name} did not answer with the next page of a feed. Check the URL, and any cache on the way.`,
    );
  }
  return { events: body.events.map(eventFromJson), position: body.position, more: body.more };
}

async function headerValues({ headers = {} }: ConsumerSettings): Promise<HeaderValues> {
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

/** A consumer reports a fault of `headers` as it is, and none of the codes that exist only over HTTP. */
function feedError(name: string, error: ClientError): unknown {
  const { code, status, message, cause } = error;
  if (cause instanceof CallbackFailure || isContrailError(cause)) return cause;
  if (status === undefined) return error;
  const detail = message.startsWith(name) ? "." : `: ${formatValue(message)}`;
  const known = /^(?!NOT_FOUND$|INTERNAL$)[A-Z_]+$/.test(code) ? (code as ErrorCode) : codeOfStatus(status);
  return new ContrailError(known, `${name} answered ${status}${detail}`);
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
