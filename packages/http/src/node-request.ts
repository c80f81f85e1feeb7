import type { IncomingMessage } from "node:http";
import { Bell } from "@contrail-es/event";
import { bodyTaken } from "./body.js";

/** What Express and its body parsers add. */
type Incoming = IncomingMessage & { readonly originalUrl?: string; readonly body?: unknown };

/** A request of node:http as a Fetch one. Throws if Fetch cannot express it. */
export function requestFrom(incoming: Incoming, signal: AbortSignal): Request {
  const { method = "GET", socket } = incoming;
  const headers = new Headers();
  for (const [name, value] of Object.entries(incoming.headers)) {
    for (const one of [value ?? []].flat()) headers.append(name, one);
  }
  // Only the origin is taken from Host, so that nothing in it can change the path.
  const { origin } = new URL(`${"encrypted" in socket ? "https" : "http"}://${incoming.headers.host ?? "localhost"}`);
  // Express cuts its mount path off `url`, and links need the whole.
  const path = incoming.originalUrl ?? incoming.url ?? "/";
  const url = path.startsWith("/") ? origin + path : path;
  if (method === "GET" || method === "HEAD") return new Request(url, { method, headers, signal });

  const taken = incoming.readableDidRead || incoming.readableEnded;
  // A parser has already inflated it.
  if (taken) headers.delete("content-encoding");
  return new Request(url, {
    method,
    headers,
    signal,
    body: taken ? parsedBody(incoming) : pulledBody(incoming),
    duplex: "half",
  });
}

/** The body that a middleware such as `express.json()` has read, as bytes again. */
function parsedBody({ body, readableDidRead }: Incoming): string | Uint8Array | ReadableStream<Uint8Array> {
  // Parsers make `{}` of nothing.
  if (!readableDidRead) return "";
  if (body === undefined)
    return new ReadableStream({ pull: (stream) => stream.error(bodyTaken()) }, { highWaterMark: 0 });
  return typeof body === "string" || body instanceof Uint8Array ? body : JSON.stringify(body);
}

/** Takes from the socket only what the handler asks for, and leaves the socket open for the answer if it stops. */
function pulledBody(incoming: IncomingMessage): ReadableStream<Uint8Array> {
  const changed = new Bell();
  const ring = (): void => changed.ring();
  incoming.on("end", ring).on("close", ring);
  return new ReadableStream<Uint8Array>(
    {
      async pull(stream) {
        for (;;) {
          const chunk: Buffer | null = incoming.read();
          if (chunk) return stream.enqueue(chunk);
          if (incoming.readableEnded) return stream.close();
          if (incoming.destroyed) return stream.error(new Error("The client went away."));
          incoming.once("readable", ring);
          await changed.next();
          incoming.off("readable", ring);
        }
      },
    },
    { highWaterMark: 0 },
  );
}
