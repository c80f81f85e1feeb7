import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import type { App, ViewBrowser } from "@contrail-es/app";
import type { Client } from "@contrail-es/connection";
import type { Log } from "@contrail-es/event";
import { ContrailError, checkInteger, messageOf, sharedController } from "@contrail-es/runtime";
import { loadAssets } from "./assets.js";
import { failureOf, statusOf } from "./failure.js";
import { refusalOf, SECURITY_HEADERS } from "./guard.js";
import { OverviewSampler } from "./queries/overview.js";
import { tail } from "./queries/tail.js";
import { routesOf } from "./routes.js";

const TIMEOUT_MS = 10_000;
// As much as a browser sends. An address may hold a document's key, which has no limit of its own.
const MAX_ADDRESS_BYTES = 2 * 1024 * 1024;

/** What a console shows, and where. */
export interface ConsoleOptions {
  readonly app: App;
  readonly client: Client;
  /** The app's log, which is read as it is stored, with no codecs. */
  readonly log: Log;
  readonly views: ViewBrowser;
  readonly namespace: string;
  /** 0 picks a free one. */
  readonly port: number;
}

/** A console that is being served. */
export interface RunningConsole {
  readonly url: string;
  /** Cuts every page off. The app stays open. */
  close(): Promise<void>;
}

/** Serves the web console of a namespace on loopback. */
export async function serveConsole({
  app,
  client,
  log,
  views,
  namespace,
  port,
}: ConsoleOptions): Promise<RunningConsole> {
  checkInteger("The console's port", port, 0, 65_535);
  const assets = await loadAssets();
  const server = createServer({ maxHeaderSize: MAX_ADDRESS_BYTES });
  try {
    await once(server.listen(port, "127.0.0.1"), "listening");
  } catch (cause) {
    const why = (cause as NodeJS.ErrnoException).code === "EADDRINUSE" ? "it is in use" : messageOf(cause);
    const message = `The console cannot listen on port ${port}: ${why}. Choose another port, or 0 for any free one.`;
    throw new ContrailError("UNAVAILABLE", message, { cause });
  }
  const closing = sharedController();
  const routes = routesOf(app, client, log, views, new OverviewSampler(app, log, namespace, closing.signal));

  async function answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const refusal = refusalOf(request);
    if (refusal) return send(response, 403, { code: "UNAUTHORIZED", message: refusal });
    const [path = "", ...search] = (request.url ?? "").split("?");
    const query = new URLSearchParams(search.join("?"));
    const asset = request.method === "GET" ? assets.get(path) : undefined;
    if (asset) return void response.setHeader("content-type", asset.type).end(asset.body);

    const left = sharedController();
    response.once("close", () => left.abort());
    const wait = { timeoutMs: TIMEOUT_MS, signal: left.signal };
    const name = `${request.method} ${path}`;
    if (name === "GET /api/tail") {
      await tail(log, query, response.setHeader("content-type", "text/event-stream"), wait);
      return void response.end();
    }
    const route = routes.get(name);
    if (route) return send(response, 200, await route(query, wait));
    send(response, 404, { code: "INVALID_INPUT", message: "The console has nothing at this address." });
  }

  server.on("request", (request: IncomingMessage, response: ServerResponse) => {
    for (const [name, value] of Object.entries(SECURITY_HEADERS)) response.setHeader(name, value);
    answer(request, response).catch((error: unknown) => {
      const failure = failureOf(error);
      if (response.headersSent) response.end();
      else send(response, statusOf(failure), failure);
    });
  });

  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    async close() {
      closing.abort();
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
    },
  };
}

function send(response: ServerResponse, status: number, body: unknown): void {
  const text = JSON.stringify(body);
  response.writeHead(status, { "content-type": "application/json" }).end(text);
}
