import {
  isContrailError,
  messageOf,
  type Position,
  pastTheEnd,
  placeOf,
  type RecordedEvent,
  START,
  within,
} from "@contrail-es/event";
import type { Exchange } from "./exchange.js";
import { eventToJson } from "./json.js";
import { checked, Problem, problemFrom } from "./problem.js";
import { afterIn } from "./query.js";
import { COMMON_HEADERS } from "./response.js";

const OPENING = "retry: 1000\n\n";
const HEARTBEAT = ":\n\n";
const SILENCE = new Error("No event came within a heartbeat.");
const HEADERS = {
  ...COMMON_HEADERS,
  "content-type": "text/event-stream",
  // Both keep proxies and compression middleware from holding events back.
  "cache-control": "no-store, no-transform",
  "x-accel-buffering": "no",
  vary: "accept",
};

/** The feed as server-sent events, from `Last-Event-ID`, else `after`, else the beginning. */
export async function streamFeed(exchange: Exchange): Promise<Response> {
  const { service, request, url, wait } = exchange;
  // A client reconnects to its first URL, so the header must win.
  const after = request.headers.get("last-event-id") || afterIn(url) || START;
  const { sequence } = checked(() => placeOf(after, "Last-Event-ID"));
  let head: Position;
  try {
    head = await service.app.store.head(wait);
  } catch (error) {
    if (problemFrom(error).status === 500) throw error;
    // An EventSource gives up for good at any status but 200, and comes back after a response that ends.
    report(exchange, error);
    return new Response(OPENING, { headers: HEADERS });
  }
  if (sequence > placeOf(head).sequence) throw new Problem(400, "INVALID_INPUT", pastTheEnd(after).message);
  return new Response(framesAfter(exchange, after), { headers: HEADERS });
}

/** Takes an event from the log only when the client has taken the one before. */
function framesAfter(exchange: Exchange, after: Position): ReadableStream<Uint8Array> {
  const { app, aggregates, heartbeatMs, timeoutMs } = exchange.service;
  const encoder = new TextEncoder();
  const ended = new AbortController();
  let events: AsyncIterator<RecordedEvent> | undefined;
  let cancelled = false;
  let arrived: Promise<IteratorResult<RecordedEvent>> | undefined;

  function end(): void {
    exchange.request.signal.removeEventListener("abort", end);
    ended.abort();
    // A read that rests between two events hears no signal.
    events?.return?.().catch(() => {});
  }

  async function nextFrame(): Promise<string | undefined> {
    const { signal } = ended;
    if (signal.aborted) return undefined;
    events ??= app.store
      .follow({ after, aggregateTypes: [...aggregates.keys()], signal, timeoutMs })
      [Symbol.asyncIterator]();
    arrived ??= events.next();
    try {
      const { done, value } = await within(arrived, { timeoutMs: heartbeatMs }, () => SILENCE);
      arrived = undefined;
      return done ? undefined : `id: ${value.position}\ndata: ${JSON.stringify(eventToJson(value))}\n\n`;
    } catch (error) {
      if (error === SILENCE) return HEARTBEAT;
      if (!signal.aborted) report(exchange, error);
      return undefined;
    }
  }

  if (exchange.request.signal.aborted) end();
  else exchange.request.signal.addEventListener("abort", end);
  return new ReadableStream<Uint8Array>(
    {
      start: (controller) => controller.enqueue(encoder.encode(OPENING)),
      async pull(controller) {
        const frame = await nextFrame();
        if (cancelled) return;
        if (frame !== undefined) return controller.enqueue(encoder.encode(frame));
        end();
        controller.close();
      },
      cancel() {
        cancelled = true;
        end();
      },
    },
    { highWaterMark: 0 },
  );
}

function report({ service, request }: Exchange, error: unknown): void {
  if (request.signal.aborted || isContrailError(error, "CLOSED")) return;
  service.logger.warn(`Server-sent events ended, and their client will reconnect: ${messageOf(error)}`, { error });
}
