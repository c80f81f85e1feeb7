import type { IncomingMessage, ServerResponse } from "node:http";
import type { Http2ServerRequest, Http2ServerResponse } from "node:http2";
import { captureContext, checkFunction, isContrailError, loggerFrom, messageOf } from "@contrail-es/runtime";
import { internalProblem, Problem } from "../messages/problem.js";
import { NodeConnection } from "./connection.js";
import type { Incoming, Outgoing } from "./messages.js";
import { requestFrom } from "./request.js";
import { send } from "./response.js";

/** A function from a Fetch API request to its response, such as `createHandler` gives. */
export type FetchHandler = (request: Request) => Response | Promise<Response>;

/**
 * Turns a Fetch handler into a listener for the servers of node:http, node:https and node:http2, which is also Express
 * middleware. Bodies stream both ways with backpressure, and the request's signal aborts if the client goes away.
 *
 * @example
 * ```ts
 * import { createServer } from "node:http";
 * import { type FetchHandler, toNodeListener } from "contrail-es/http";
 * declare const handler: FetchHandler;
 *
 * createServer(toNodeListener(handler)).listen(3000, "127.0.0.1");
 * ```
 */
export function toNodeListener(handler: FetchHandler): {
  (request: Http2ServerRequest, response: Http2ServerResponse): void;
  (request: IncomingMessage, response: ServerResponse): void;
} {
  checkFunction("The handler", handler);
  // The requests of a keep-alive socket share an async context, which `enterWith` in the handler would change for all.
  return (incoming: Incoming, outgoing: Outgoing) =>
    void captureContext().runInAsyncScope(() => serve(handler, incoming, outgoing));
}

async function serve(handler: FetchHandler, incoming: Incoming, outgoing: Outgoing): Promise<void> {
  const connection = new NodeConnection(incoming, outgoing);
  try {
    await send(await answer(handler, incoming, outgoing, connection.signal), outgoing, connection);
  } catch (error) {
    if (isContrailError(error, "MISCONFIGURED")) loggerFrom().error(`An HTTP response was cut off: ${error.message}`);
    connection.destroy();
  }
  connection.finish();
}

async function answer(
  handler: FetchHandler,
  incoming: Incoming,
  outgoing: Outgoing,
  signal: AbortSignal,
): Promise<Response> {
  let request: Request;
  try {
    request = requestFrom(incoming, outgoing, signal);
  } catch {
    return new Problem(400, "INVALID_INPUT", "The request's method, URL or headers are not valid.").toResponse();
  }
  // A Request follows its signal only weakly: were it collected, whoever holds `request.signal` would hear nothing.
  signal.addEventListener("abort", () => request, { once: true });
  try {
    return await handler(request);
  } catch (error) {
    if (!signal.aborted) loggerFrom().error(`An HTTP handler threw: ${messageOf(error)}`);
    // The handler may have stored something before it threw, whatever the code of its error says.
    return internalProblem().toResponse();
  }
}
