import { Notifier } from "@contrail-es/runtime";
import { bodyAlreadyReadError } from "../messages/body.js";
import { http2StreamOf, type Incoming, type Outgoing } from "./messages.js";
import { parsedBody } from "./parsed-body.js";

// What is kept for the handler while a middleware reads along, before the stream is paused. That middleware may resume
// the stream, so there is a hard limit too.
const READ_AHEAD_BYTES = 1024 * 1024;
const MAX_UNREAD_BYTES = 16 * READ_AHEAD_BYTES;

/** A request's body. Reading it fails unless it is whole. `headers` are changed to describe it. */
export function bodyFrom(
  incoming: Incoming,
  outgoing: Outgoing,
  headers: Headers,
): ReadableStream<Uint8Array> | Uint8Array {
  const length = headers.has("content-length") ? Number(headers.get("content-length")) : undefined;
  // A middleware may have put back what it read, which the length will show.
  const mayBeWhole = !incoming.readableDidRead || (length !== undefined && incoming.body === undefined);
  if (mayBeWhole && !incoming.readableEnded) return streamedBody(incoming, outgoing, length);

  const encoding = (headers.get("content-encoding") ?? "identity").toLowerCase();
  // A parser has already inflated it.
  headers.delete("content-encoding");
  try {
    if (wasCutOff(incoming)) throw clientLeft();
    const bytes = parsedBody(incoming, length, encoding);
    if (length !== undefined) headers.set("content-length", String(bytes.length));
    return bytes;
  } catch (error) {
    return new ReadableStream({ pull: (stream) => stream.error(error) }, { highWaterMark: 0 });
  }
}

/**
 * Listens from this moment on, so that it misses nothing that a middleware reads. Otherwise it takes from the socket
 * only what the handler asks for, and leaves the socket open for the answer if the handler stops.
 */
function streamedBody(incoming: Incoming, outgoing: Outgoing, length: number | undefined): ReadableStream<Uint8Array> {
  const readAhead = incoming.readableFlowing ? READ_AHEAD_BYTES : 0;
  const changed = new Notifier();
  const unread: Uint8Array[] = [];
  let [received, taken] = [0, 0];
  let failure: Error | undefined;
  let isClosed = false;

  function keep(chunk: Buffer | string): void {
    const encoding = incoming.readableEncoding ?? "utf8";
    const bytes = typeof chunk === "string" ? Buffer.from(chunk, encoding) : chunk;
    const room = outgoing.writableEnded ? READ_AHEAD_BYTES : MAX_UNREAD_BYTES;
    // Decoding as ASCII drops the high bit of each byte.
    if (encoding === "ascii" || received - taken > room) failure ??= bodyAlreadyReadError();
    if (failure) unread.length = 0;
    else unread.push(bytes);
    received += bytes.length;
    if (received - taken > readAhead && !outgoing.writableEnded) incoming.pause();
    changed.notify();
  }

  if (readAhead === 0) incoming.pause();
  incoming.on("data", keep);
  incoming.once("end", () => changed.notify());
  incoming.once("close", () => {
    isClosed = true;
    changed.notify();
  });

  return new ReadableStream<Uint8Array>(
    {
      async pull(stream) {
        if (received === 0) askForBody(incoming, outgoing);
        for (;;) {
          if (failure) throw failure;
          const chunk = unread.shift();
          if (chunk) {
            taken += chunk.length;
            return stream.enqueue(chunk);
          }
          if (wasCutOff(incoming)) throw clientLeft();
          if (incoming.readableEnded) break;
          if (isClosed || incoming.destroyed) throw clientLeft();
          // `resume` does nothing while anybody listens for "readable". What is read here reaches `keep`.
          if (incoming.listenerCount("readable") === 0) incoming.resume();
          else if (incoming.read() !== null) continue;
          else incoming.once("readable", () => changed.notify());
          await changed.next();
        }
        if (length !== undefined && received < length) throw bodyAlreadyReadError();
        stream.close();
      },
    },
    { highWaterMark: 0 },
  );
}

/** Node sends 100 Continue by itself, except to a request that came by the server's `checkContinue` event. */
function askForBody(incoming: Incoming, outgoing: Outgoing): void {
  if (!/\b100-continue\b/i.test(incoming.headers.expect ?? "") || incoming.httpVersion === "1.0") return;
  const stream = http2StreamOf(incoming);
  const wasAsked = stream
    ? stream.sentInfoHeaders?.some((sent) => sent[":status"] === 100)
    : Reflect.get(outgoing, "_sent100");
  if (!wasAsked && !outgoing.headersSent) outgoing.writeContinue();
}

/** Over HTTP/2, an upload that the client gives up ends just as a whole one does. */
function wasCutOff(incoming: Incoming): boolean {
  return http2StreamOf(incoming)?.aborted === true;
}

function clientLeft(): Error {
  return new Error("The client went away.");
}
