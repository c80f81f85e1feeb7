import type { Metadata } from "@contrail-es/event";
import { formatValue, messageOf } from "@contrail-es/runtime";
import { admit } from "./authorize.js";
import { readEvent, readFeed } from "./feed/feed-routes.js";
import { streamFeed, wantsEventStream } from "./feed/server-sent-events.js";
import { internalProblem, notFound, Problem, problemFrom } from "./messages/problem.js";
import { jsonResponse } from "./messages/response.js";
import { openApiDocument } from "./openapi/document.js";
import type { Exchange } from "./request-context.js";
import { readHistory, readState } from "./routes/aggregate-reads.js";
import { runCommand } from "./routes/command.js";
import { readDocument, readDocuments } from "./routes/views.js";

/** Answers a request. Every one passes through here with its route known, and this never rejects. */
export async function respond(exchange: Exchange): Promise<Response> {
  const { request } = exchange;
  let response: Response;
  try {
    const admitted = await admit(exchange);
    if ("refusal" in admitted) return admitted.refusal;
    response = await dispatch(exchange, admitted.metadata);
  } catch (error) {
    response = failureResponse(exchange, error);
  }
  if (request.method !== "HEAD") return response;
  await response.body?.cancel?.();
  return new Response(null, { status: response.status, headers: response.headers });
}

function failureResponse(exchange: Exchange, error: unknown): Response {
  const { request, url, service, wait } = exchange;
  const log = (cause: unknown): void =>
    service.logger.error(`${request.method} ${formatValue(url.pathname)} failed: ${messageOf(cause)}`, {
      error: cause,
    });
  const problem = problemFrom(error);
  if (problem.status >= 500 && !wait.signal.aborted) log(error);
  try {
    return problem.toResponse();
  } catch (cause) {
    // The details of a rejection are the user's, and may not turn into JSON.
    log(cause);
    return internalProblem().toResponse();
  }
}

async function dispatch(exchange: Exchange, metadata: Metadata | undefined): Promise<Response> {
  const { service, route, url } = exchange;
  const { target, allow } = route;
  switch (target.kind) {
    case "command":
      return runCommand(exchange, target, metadata);
    case "state":
      return readState(exchange, target);
    case "history":
      return readHistory(exchange, target);
    case "documents":
      return readDocuments(exchange, target.view);
    case "document":
      return readDocument(exchange, target.view, target.key);
    case "feed":
      if (!service.feed) break;
      return wantsEventStream(exchange) ? streamFeed(exchange) : readFeed(exchange);
    case "event":
      if (!service.feed) break;
      return readEvent(exchange, target.eventId);
    case "openapi":
      return jsonResponse(openApiDocument(service));
  }
  if (route.malformed) throw new Problem(400, "INVALID_INPUT", "The path is not valid percent-encoded UTF-8.");
  if (allow) {
    const methods = allow.join(", ");
    throw new Problem(405, "INVALID_INPUT", `This path takes only ${methods}.`, {}, { allow: methods });
  }
  throw notFound(
    `Nothing is served at ${formatValue(url.pathname)}. The routes are in ${service.basePath}/openapi.json.`,
  );
}
