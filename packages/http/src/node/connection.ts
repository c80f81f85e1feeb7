import type { ServerResponse } from "node:http";
import type { Http2Session, Http2Stream } from "node:http2";
import type { Server, Socket } from "node:net";
import { captureContext } from "@contrail-es/runtime";
import { http2StreamOf, type Incoming, type Outgoing } from "./messages.js";

// How long a client may go on sending a body that was refused. Closing at once could cost it the answer.
const LINGER_MS = 5_000;
// How long a client has to take the last bytes of an event stream. It can resume, so it loses nothing if cut off.
const LAST_BYTES_MS = 1_000;

/** The connection of one request: its socket in HTTP/1, and its stream and session in HTTP/2. */
export class NodeConnection {
  readonly #gone = new AbortController();
  readonly #stream: Http2Stream | undefined;
  readonly #session: Http2Session | undefined;
  readonly #socket: Socket | undefined;
  /** The server, if it was listening when the request came. */
  readonly #server: Server | undefined;

  constructor(
    private readonly incoming: Incoming,
    private readonly outgoing: Outgoing,
  ) {
    this.#stream = http2StreamOf(incoming);
    this.#session = this.#stream?.session;
    // In HTTP/2, `socket` is a proxy whose `destroy` ends only the stream. Its methods are bound to the real socket.
    this.#socket = (incoming.socket ?? outgoing.socket)?.valueOf() as Socket | undefined;
    const server = (this.#socket as { server?: Server } | undefined)?.server;
    this.#server = server?.listening ? server : undefined;

    const context = captureContext();
    const onClose = (): void => {
      if (!outgoing.writableEnded || !outgoing.writableFinished) context.runInAsyncScope(() => this.#gone.abort());
    };
    if (this.#stream?.destroyed ?? (outgoing as ServerResponse).destroyed) this.#gone.abort();
    outgoing.once("close", onClose);
    // A response that is pipelined behind another has no socket yet, and is not told when the socket closes.
    incoming.once("close", () => this.#socket?.destroyed && onClose());
  }

  /** Aborts if the client goes away before it has the whole response. */
  get signal(): AbortSignal {
    return this.#gone.signal;
  }

  /** The server has closed since the request came, and waits for this connection to end. */
  get isServerClosing(): boolean {
    return this.#server?.listening === false;
  }

  /** Takes no further request. HTTP/1 needs nothing more than the header that the response has. */
  close(): void {
    this.#session?.close();
  }

  /** Like `close`, and it does not wait long for a client that has stopped reading. */
  closeSoon(): void {
    this.close();
    setTimeout(() => this.destroy(), LAST_BYTES_MS).unref();
  }

  /** Cuts the response off. In HTTP/2 the other streams of the session go on. */
  destroy(): void {
    if (!this.#stream) {
      this.outgoing.destroy();
      // A response that has finished no longer has its socket.
      this.#socket?.destroy();
      return;
    }
    // With an error, or the client would take a part of the body for the whole.
    this.outgoing.destroy(new Error("The response was cut off."));
    // Node keeps the socket of a closed session until the client closes it too.
    setImmediate(() => this.#session?.destroyed && this.#socket?.destroy());
  }

  /** Discards what is left of the request's body, and closes the session of a server that is closing. */
  finish(): void {
    const { incoming } = this;
    if (this.isServerClosing) this.close();
    incoming.resume();
    if (incoming.complete) return;
    const timer = setTimeout(() => {
      if (incoming.complete) return;
      if (this.#stream) this.#stream.close();
      else incoming.destroy();
    }, LINGER_MS).unref();
    incoming.once("close", () => clearTimeout(timer));
  }
}
