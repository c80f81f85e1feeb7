import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";

/** A message that a client published (a request), or that the server delivered (a reply). */
export interface Frame {
  readonly subject: string;
  readonly reply: string | undefined;
  /** The raw header block, empty if there is none. */
  readonly headers: string;
  readonly payload: string;
}

/** Text or a pattern to find in a frame's subject or payload, or a test of the whole frame. */
export type Match = string | RegExp | ((frame: Frame) => boolean);

/** `requests` go from client to server, and `replies` from server to client. */
export type Direction = "requests" | "replies" | "both";

/** A TCP proxy in front of a NATS server, which fails on demand. It cannot read TLS. */
export interface FaultProxy extends AsyncDisposable {
  readonly url: string;
  /** Destroys every open connection. Clients can connect again. */
  cut(): void;
  /** While on, cuts every connection and turns new ones away. */
  refuse(on: boolean): void;
  /** Discards whatever travels one way, and leaves the connections open. Only whole frames are lost. */
  blackhole(direction: Direction | false): void;
  /** Swallows the next `count` matching messages to clients, and resolves once it has. */
  dropReply(match: Match, count?: number): Promise<void>;
  /** Swallows every matching message to clients. Returns what stops that. */
  dropReplies(match: Match): () => void;
  /** Swallows the next `count` matching publishes from clients, and resolves once it has. */
  dropRequest(match: Match, count?: number): Promise<void>;
  /** Reports every publish before it is passed on or lost. Returns what stops the reports. */
  onRequest(listener: (frame: Frame) => void): () => void;
  close(): Promise<void>;
}

type Way = Exclude<Direction, "both">;

interface Drop {
  readonly match: Match;
  readonly done: () => void;
  left: number;
}

/** Starts a proxy on loopback in front of the server at `targetUrl`. */
export async function startProxy(targetUrl: string): Promise<FaultProxy> {
  const target = new URL(targetUrl);
  const sockets = new Set<Socket>();
  const listeners = new Set<(frame: Frame) => void>();
  const drops: Record<Way, Set<Drop>> = { requests: new Set(), replies: new Set() };
  let refusing = false;
  let hole: Direction | false = false;

  function passes(way: Way, frame: Frame | undefined): boolean {
    if (frame && way === "requests") for (const listener of listeners) listener(frame);
    if (hole === way || hole === "both") return false;
    const drop = frame && [...drops[way]].find(({ match }) => matches(match, frame));
    if (drop && --drop.left === 0) {
      drops[way].delete(drop);
      drop.done();
    }
    return !drop;
  }

  function relay(way: Way, from: Socket, to: Socket): void {
    sockets.add(from);
    let pending: Buffer = Buffer.alloc(0);
    from.on("data", (chunk: Buffer) => {
      pending = pending.length === 0 ? chunk : Buffer.concat([pending, chunk]);
      // Each is written at once, so that what came before a listener's cut() is already on its way.
      for (let next = nextOperation(pending); next && !from.destroyed; next = nextOperation(pending)) {
        pending = pending.subarray(next.length);
        if (passes(way, next.frame) && to.writable) to.write(next.bytes);
      }
    });
    // A close follows every error.
    from.on("error", () => {});
    from.on("close", () => {
      sockets.delete(from);
      to.end();
    });
  }

  const server = createServer({ noDelay: true }, (client) => {
    if (refusing) return void client.destroy();
    const upstream = connect({ host: target.hostname, port: Number(target.port), noDelay: true });
    relay("requests", client, upstream);
    relay("replies", upstream, client);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");

  const cut = (): void => {
    for (const socket of sockets) socket.destroy();
  };
  const dropping =
    (way: Way) =>
    (match: Match, count = 1): Promise<void> => {
      if (!(count >= 1)) throw new RangeError(`count must be at least 1, but is ${count}.`);
      return new Promise((done) => drops[way].add({ match, left: count, done }));
    };
  const close = (): Promise<void> =>
    new Promise((resolve) => {
      server.close(() => resolve());
      cut();
    });

  return {
    url: `nats://127.0.0.1:${(server.address() as AddressInfo).port}`,
    cut,
    refuse(on) {
      refusing = on;
      if (on) cut();
    },
    blackhole(direction) {
      hole = direction;
    },
    dropReply: dropping("replies"),
    dropReplies(match) {
      const drop = { match, left: Infinity, done() {} };
      drops.replies.add(drop);
      return () => void drops.replies.delete(drop);
    },
    dropRequest: dropping("requests"),
    onRequest(listener) {
      listeners.add(listener);
      return () => void listeners.delete(listener);
    },
    close,
    [Symbol.asyncDispose]: close,
  };
}

function matches(match: Match, frame: Frame): boolean {
  if (typeof match === "function") return match(frame);
  return [frame.subject, frame.payload].some((text) =>
    typeof match === "string" ? text.includes(match) : text.search(match) >= 0,
  );
}

/** The first protocol operation, if all of it has arrived: its length as read, and the bytes to pass on. */
function nextOperation(buffer: Buffer): { length: number; bytes: Buffer; frame?: Frame } | undefined {
  const lineEnd = buffer.indexOf("\r\n");
  if (lineEnd < 0) return undefined;
  const start = lineEnd + 2;
  const line = buffer.toString("utf8", 0, lineEnd);
  const [verb = "", subject = "", ...fields] = line.trim().split(/[ \t]+/);

  if (verb === "INFO") {
    // A client that learnt the servers' own addresses would reconnect around the proxy.
    const info = { ...JSON.parse(line.slice(verb.length)), connect_urls: undefined };
    return { length: start, bytes: Buffer.from(`INFO ${JSON.stringify(info)}\r\n`) };
  }
  if (!/^H?(PUB|MSG)$/.test(verb)) return { length: start, bytes: buffer.subarray(0, start) };

  const end = start + Number(fields.pop());
  if (buffer.length < end + 2) return undefined;
  const headersEnd = start + (verb.startsWith("H") ? Number(fields.pop()) : 0);
  const frame = {
    subject,
    // A delivery names its subscription before the reply subject.
    reply: fields[verb.endsWith("MSG") ? 1 : 0],
    headers: buffer.toString("utf8", start, headersEnd),
    payload: buffer.toString("utf8", headersEnd, end),
  };
  return { length: end + 2, bytes: buffer.subarray(0, end + 2), frame };
}
