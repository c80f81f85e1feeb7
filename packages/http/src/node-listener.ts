import { once } from "node:events";
import type { IncomingMessage, ServerResponse } from "node:http";
import { checkFunction, loggerFrom, messageOf } from "@contrail-es/event";
import { requestFrom } from "./node-request.js";
import { Problem, problemFrom } from "./problem.js";

type Handler = (request: Request) => Response | Promise<Response>;

// How long a client may go on sending a body that was refused. Closing at once could cost it the answer.
const LINGER_MS = 5_000;

/**
 * Turns a Fetch handler into a listener for `createServer` of node:http, which is also Express middleware. Bodies
 * stream both ways with backpressure, and the request's signal aborts if the client goes away.
 */
export function toNodeListener(handler: Handler): (request: IncomingMessage, response: ServerResponse) => void {
  checkFunction("The handler", handler);
  return (incoming, outgoing) => {
    const gone = new AbortController();
    if (outgoing.destroyed) gone.abort();
    outgoing.once("close", () => {
      if (!outgoing.writableFinished) gone.abort();
    });
    answer(handler, incoming, gone.signal)
      .then((response) => send(response, outgoing, gone.signal))
      .then(
        () => discardRest(incoming),
        () => outgoing.destroy(),
      );
  };
}

async function answer(handler: Handler, incoming: IncomingMessage, signal: AbortSignal): Promise<Response> {
  let request: Request;
  try {
    request = requestFrom(incoming, signal);
  } catch {
    return new Problem(400, "INVALID_INPUT", "The request's method, URL or headers are not valid.").toResponse();
  }
  // A Request follows its signal only weakly: were it collected, whoever holds `request.signal` would hear nothing.
  signal.addEventListener("abort", () => request, { once: true });
  try {
    return await handler(request);
  } catch (error) {
    if (!signal.aborted) loggerFrom().error(`An HTTP handler threw: ${messageOf(error)}`);
    return problemFrom(error).toResponse();
  }
}

async function send(response: Response, outgoing: ServerResponse, signal: AbortSignal): Promise<void> {
  const reader = response.body?.getReader();
  const cancel = (): void => void reader?.cancel().catch(() => {});
  signal.addEventListener("abort", cancel);
  try {
    signal.throwIfAborted();
    outgoing.statusCode = response.status;
    for (const [name, value] of response.headers) {
      // Middleware before us, such as that for CORS, may have set these too.
      if (name === "set-cookie" || name === "vary") outgoing.appendHeader(name, value);
      else outgoing.setHeader(name, value);
    }
    for (let chunk = await reader?.read(); chunk && !chunk.done; chunk = await reader?.read()) {
      if (!outgoing.write(chunk.value)) await once(outgoing, "drain", { signal });
    }
    outgoing.end();
  } finally {
    cancel();
  }
}

function discardRest(incoming: IncomingMessage): void {
  incoming.resume();
  if (incoming.complete) return;
  const timer = setTimeout(() => incoming.destroy(), LINGER_MS).unref();
  incoming.once("close", () => clearTimeout(timer));
}
