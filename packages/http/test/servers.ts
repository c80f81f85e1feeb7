import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import http from "node:http";
import http2 from "node:http2";
import https from "node:https";
import net from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import tls from "node:tls";
import { onTestFinished } from "vitest";

// A shared key, so that the tests need no certificate.
const psk = randomBytes(32);
const TLS = { ciphers: "PSK+HIGH", maxVersion: "TLSv1.2" } as const;
const SERVER_TLS = { ...TLS, pskCallback: () => psk };
const CLIENT_TLS = { ...TLS, pskCallback: () => ({ psk, identity: "test" }), checkServerIdentity: () => undefined };

/** Every kind of server that Node offers, and how its client speaks. */
export const SERVERS = {
  http: { create: () => http.createServer() },
  https: { create: () => https.createServer(SERVER_TLS), secure: true },
  "http on a Unix socket": { create: () => http.createServer(), unix: true },
  "plain http2": { create: () => http2.createServer(), h2: true },
  "http2 on a Unix socket": { create: () => http2.createServer(), h2: true, unix: true },
  "secure http2": { create: () => http2.createSecureServer(SERVER_TLS), h2: true, secure: true },
  "http2 with allowHTTP1, over HTTP/1.1": {
    create: () => http2.createSecureServer({ ...SERVER_TLS, allowHTTP1: true }),
    secure: true,
  },
};

/** Starts a server of one kind, with a client that keeps its connections open. */
export async function start(kind, listener) {
  const { create, secure, unix, h2 } = SERVERS[kind];
  const server = create().on("request", listener);
  const folder = unix && mkdtempSync(join(tmpdir(), "contrail-http-"));
  await once(folder ? server.listen(join(folder, "socket")) : server.listen(0, "127.0.0.1"), "listening");
  const address = folder ? { path: server.address() } : { host: "127.0.0.1", port: server.address().port };
  const sockets = [];
  const dial = () => {
    const ALPNProtocols = [h2 ? "h2" : "http/1.1"];
    const socket = secure ? tls.connect({ ...address, ...CLIENT_TLS, ALPNProtocols }) : net.connect(address);
    sockets.push(socket.on("error", () => {}));
    return socket;
  };
  const origin = `${secure ? "https" : "http"}://shop.test`;
  const session = h2 && http2.connect(origin, { createConnection: dial }).on("error", () => {});
  const agent = Object.assign(new http.Agent({ keepAlive: true }), { createConnection: dial });
  onTestFinished(() => {
    if (session) session.destroy();
    for (const socket of sockets) socket.destroy();
    server.close();
    if (folder) rmSync(folder, { recursive: true, force: true });
  });

  /** Begins a request. `upload` takes its body, and `answer` gives the status, the headers and the body as a stream. */
  function open(method, path, headers = {}) {
    const upload = session
      ? session.request({ ":method": method, ":path": path, ":authority": "shop.test", ...headers })
      : http.request({ agent, method, path, headers: { host: "shop.test", ...headers } });
    upload.on("error", () => {});
    const answer = once(upload, "response").then(([head]) =>
      session
        ? { status: head[":status"], headers: head, body: upload }
        : { status: head.statusCode, headers: head.headers, body: head.on("error", () => {}) },
    );
    answer.catch(() => {});
    return { upload, answer };
  }

  async function ask(method, path, headers = {}, body = undefined) {
    const { upload, answer } = open(method, path, headers);
    // Written apart from the end, so that no Content-Length is added.
    if (body !== undefined) upload.write(body);
    upload.end();
    return whole(answer);
  }

  const close = () => new Promise((resolve) => server.close(resolve));
  return { server, session, sockets, origin, dial, open, ask, close };
}

/** An answer, read to its end. */
export async function whole(answer) {
  const { status, headers, body } = await answer;
  const chunks = [];
  for await (const chunk of body) chunks.push(chunk);
  const text = Buffer.concat(chunks).toString();
  return { status, headers, text, json: /json/.test(headers["content-type"]) && text ? JSON.parse(text) : undefined };
}
