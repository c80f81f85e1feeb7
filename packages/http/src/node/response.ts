import { Readable } from "node:stream";
import { ContrailError, Notifier } from "@contrail-es/runtime";
import type { NodeConnection } from "./connection.js";
import { http2StreamOf, type Outgoing } from "./messages.js";

// HTTP/2 forbids these, and Node throws at most of them.
const CONNECTION_HEADERS = [
  "connection",
  "http2-settings",
  "keep-alive",
  "proxy-connection",
  "te",
  "transfer-encoding",
  "upgrade",
];

/** Sends a Fetch response as fast as the client takes it. Rejects if the response cannot be sent whole. */
export async function send(response: Response, outgoing: Outgoing, connection: NodeConnection): Promise<void> {
  const { signal } = connection;
  const reader = bodyOf(response)?.getReader();
  const isEventStream = /^text\/event-stream\b/i.test(response.headers.get("content-type") ?? "");
  const closes = /\bclose\b/i.test(response.headers.get("connection") ?? "");
  const changed = new Notifier();
  let hasEnded = false;
  const cancel = (): void => void reader?.cancel().catch(() => {});
  signal.addEventListener("abort", cancel);
  try {
    signal.throwIfAborted();
    // A middleware has answered in our place, as one for timeouts does.
    if (outgoing.writableEnded) return;
    // One listener for good, since compression middleware moves it to a stream from which it cannot be removed.
    outgoing.on("drain", () => changed.notify());
    setHead(response, outgoing, connection.isServerClosing);
    if (reader && outgoing.req.method !== "HEAD") {
      if (isEventStream && "flushHeaders" in outgoing) outgoing.flushHeaders();
      // A body that ends or fails must not wait for a client that has stopped reading.
      const ended = (): void => {
        hasEnded = true;
        changed.notify();
      };
      reader.closed.then(ended, ended);
      for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
        if (outgoing.writableEnded) return;
        const hasRoom = (outgoing as NodeJS.WritableStream).write(chunk.value);
        if (isEventStream) outgoing.flush?.();
        if (!hasRoom && !hasEnded) await changed.next(signal);
      }
      signal.throwIfAborted();
    }
    outgoing.end();
    if (closes && isEventStream) connection.closeSoon();
    else if (closes) connection.close();
  } finally {
    cancel();
  }
}

function setHead({ status, headers }: Response, outgoing: Outgoing, isLast: boolean): void {
  if (outgoing.headersSent) {
    if (outgoing.statusCode === status) return;
    const message = `The status ${status} cannot be sent, since a middleware has already sent ${outgoing.statusCode}.`;
    throw new ContrailError("MISCONFIGURED", message);
  }
  outgoing.statusCode = status;
  const forbidden = http2StreamOf(outgoing.req) ? CONNECTION_HEADERS : [];
  // Whatever length a middleware has set is not that of this body.
  if (outgoing.hasHeader("content-length")) outgoing.removeHeader("content-length");
  if (isLast && forbidden.length === 0) outgoing.setHeader("connection", "close");
  for (const name of forbidden) outgoing.removeHeader(name);
  for (const [name, value] of headers) {
    // Middleware before us, such as that for CORS, may have set these too.
    if (name === "set-cookie" || name === "vary") outgoing.appendHeader(name, value);
    else if (!forbidden.includes(name)) outgoing.setHeader(name, value);
  }
}

/** The body of a polyfill's response may be a stream of Node's or a buffer, or be left to `arrayBuffer()`. */
function bodyOf(response: Response): ReadableStream<Uint8Array> | undefined {
  const { body } = response;
  if (body === null) return undefined;
  if (typeof body?.getReader === "function") return body;
  if (body instanceof Readable) return Readable.toWeb(body) as ReadableStream<Uint8Array>;
  return new ReadableStream({
    async start(stream) {
      stream.enqueue(new Uint8Array(await response.arrayBuffer()));
      stream.close();
    },
  });
}
