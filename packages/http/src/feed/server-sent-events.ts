import { type Position, parsePosition, START } from "@contrail-es/event";
import { captureContext, isContrailError, messageOf, sharedController, withTimeout } from "@contrail-es/runtime";
import { checkClientInput, problemFrom } from "../messages/problem.js";
import { afterIn } from "../messages/query.js";
import { COMMON_HEADERS } from "../messages/response.js";
import type { RequestContext } from "../request-context.js";
import { type EventFilter, eventOfFrame, isVisible } from "./event-filter.js";
import type { FeedFollower } from "./feed-follower.js";
import { checkNotPastHead } from "./feed-routes.js";

const OPENING = "retry: 1000\n\n";
const HEARTBEAT = ":\n\n";
const SILENCE = new Error("No event came within a heartbeat.");
/** The headers of every stream of server-sent events. */
export const EVENT_STREAM_HEADERS = {
  ...COMMON_HEADERS,
  "content-type": "text/event-stream",
  // Both keep proxies and compression middleware from holding events back.
  "cache-control": "no-store, no-transform",
  "x-accel-buffering": "no",
  // A stream ends only when this process cannot serve it. On the same socket, its client would come back here for ever.
  connection: "close",
  vary: "accept",
};

// One failure ends many streams, and is logged once.
const reported = new WeakSet<object>();

/** Tells whether a request asks for the feed as server-sent events. */
export function wantsEventStream({ service, request, route }: RequestContext): boolean {
  return (
    service.feed && route.target.kind === "feed" && /\btext\/event-stream\b/i.test(request.headers.get("accept") ?? "")
  );
}

/** A stream with no events. An EventSource comes back after that, and gives up for good at any status but 200. */
export function reconnectResponse(): Response {
  return new Response(OPENING, { headers: EVENT_STREAM_HEADERS });
}

/** The feed as server-sent events, from `Last-Event-ID`, else `after`, else the beginning. */
export async function streamFeed(context: RequestContext, filter: EventFilter | undefined): Promise<Response> {
  const { service, request, url, wait } = context;
  // A client reconnects to its first URL, so the header must win.
  const after = request.headers.get("last-event-id") || afterIn(url) || START;
  checkClientInput(() => parsePosition(after, "Last-Event-ID"));
  let head: Position;
  try {
    head = await service.source.head(wait.signal);
  } catch (error) {
    if (problemFrom(error).status === 500) throw error;
    report(context, error);
    return reconnectResponse();
  }
  checkNotPastHead(after, head);
  return new Response(framesAfter(context, after, head, filter), { headers: EVENT_STREAM_HEADERS });
}

/** Takes an event only when the client has taken the one before. It ends with the follower, even if nobody reads. */
function framesAfter(
  context: RequestContext,
  after: Position,
  head: Position,
  filter: EventFilter | undefined,
): ReadableStream<Uint8Array> {
  const { source, heartbeatMs } = context.service;
  const { signal } = context.wait;
  const asyncContext = captureContext();
  const encoder = new TextEncoder();
  const ended = sharedController();
  let stream: ReadableStreamDefaultController<Uint8Array>;
  let follower: FeedFollower | undefined;
  let next: (() => Promise<Uint8Array>) | undefined;
  let arrived: Promise<Uint8Array> | undefined;
  /** The last event that the filter hid, unless the client has been sent a later id. */
  let hidden: Position | undefined;

  function leave(): void {
    signal.removeEventListener("abort", end);
    follower?.ended.removeEventListener("abort", onFollowerEnd);
    ended.abort();
  }

  function end(): void {
    if (ended.signal.aborted) return;
    leave();
    stream.close();
  }

  function fail(error: unknown): void {
    if (!ended.signal.aborted) asyncContext.runInAsyncScope(() => report(context, error));
    end();
  }

  function onFollowerEnd(): void {
    fail(follower?.ended.reason);
  }

  function join(): () => Promise<Uint8Array> {
    follower = source.follower(head);
    follower.ended.addEventListener("abort", onFollowerEnd);
    const nextFrame = follower.join(after, ended.signal);
    return filter ? () => nextVisible(nextFrame, filter) : nextFrame;
  }

  async function nextVisible(nextFrame: () => Promise<Uint8Array>, filter: EventFilter): Promise<Uint8Array> {
    for (;;) {
      const frame = await nextFrame();
      ended.signal.throwIfAborted();
      const event = eventOfFrame(frame);
      hidden = asyncContext.runInAsyncScope(() => isVisible(filter, event)) ? undefined : event.position;
      if (hidden === undefined) return frame;
    }
  }

  async function pull(): Promise<void> {
    let frame: Uint8Array;
    try {
      next ??= join();
      arrived ??= next();
      frame = await withTimeout(arrived, { timeoutMs: heartbeatMs }, () => SILENCE);
      arrived = undefined;
    } catch (error) {
      if (error !== SILENCE) return fail(error);
      // An id alone is no message, but spares a client that reconnects the events that it may not see.
      frame = encoder.encode(hidden === undefined ? HEARTBEAT : `id: ${hidden}\n\n`);
    }
    if (!ended.signal.aborted) stream.enqueue(frame);
  }

  function start(controller: typeof stream): void {
    stream = controller;
    stream.enqueue(encoder.encode(OPENING));
    if (signal.aborted) end();
    else signal.addEventListener("abort", end);
  }

  return new ReadableStream<Uint8Array>({ start, pull, cancel: leave }, { highWaterMark: 0 });
}

function report({ service, wait }: RequestContext, error: unknown): void {
  if (wait.signal.aborted || isContrailError(error, "CLOSED") || reported.has(Object(error))) return;
  reported.add(Object(error));
  service.logger.warn(`Server-sent events ended, and their client will reconnect: ${messageOf(error)}`, { error });
}
