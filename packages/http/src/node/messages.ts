import type { IncomingMessage, ServerResponse } from "node:http";
import type { Http2ServerRequest, Http2ServerResponse, ServerHttp2Stream } from "node:http2";

/** A request of node:http or node:http2, and what middleware may have added. */
export type Incoming = (IncomingMessage | Http2ServerRequest) & {
  /** The whole path, where Express has cut its mount off `url`. */
  readonly originalUrl?: string;
  readonly body?: unknown;
  readonly rawBody?: unknown;
  /** Set by the body parsers of Express 4 once they read. */
  readonly _body?: unknown;
};

/** A response of node:http or node:http2. Compression middleware adds `flush`. */
export type Outgoing = (ServerResponse | Http2ServerResponse) & { readonly flush?: () => void };

/** The stream of a request that came over HTTP/2. */
export function http2StreamOf(incoming: Incoming): ServerHttp2Stream | undefined {
  return incoming.httpVersionMajor === 2 && "stream" in incoming ? incoming.stream : undefined;
}
