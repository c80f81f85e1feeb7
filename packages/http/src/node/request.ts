import type { Socket } from "node:net";
import { bodyFrom } from "./body.js";
import type { Incoming, Outgoing } from "./messages.js";

/** A request of Node's as a Fetch one. Throws if Fetch cannot express it. */
export function requestFrom(incoming: Incoming, outgoing: Outgoing, signal: AbortSignal): Request {
  const { method = "GET" } = incoming;
  const headers = headersOf(incoming);
  const path = incoming.originalUrl ?? incoming.url ?? "/";
  const url = path.startsWith("/") ? originOf(incoming.socket ?? outgoing.socket, headers.get("host")) + path : path;
  if (method === "GET" || method === "HEAD") return new Request(url, { method, headers, signal });
  const body = bodyFrom(incoming, outgoing, headers);
  return new Request(url, { method, headers, signal, body, duplex: "half" });
}

function headersOf(incoming: Incoming): Headers {
  const headers = new Headers();
  for (const [name, value] of Object.entries(incoming.headers)) {
    // The pseudo-headers of HTTP/2 are not valid names in Fetch.
    if (!name.startsWith(":")) for (const one of [value ?? []].flat()) headers.append(name, one);
  }
  const authority = incoming.headers[":authority"];
  if (typeof authority === "string") headers.set("host", authority);
  return headers;
}

/** Only the origin is taken from Host, so that nothing in it can change the path. */
function originOf(socket: Socket, host: string | null): string {
  const scheme = "encrypted" in socket ? "https" : "http";
  // Some clients of a Unix socket give its path as the host.
  const isUsable = host && (socket.remoteAddress !== undefined || URL.canParse(`${scheme}://${host}`));
  return new URL(`${scheme}://${isUsable ? host : "localhost"}`).origin;
}
