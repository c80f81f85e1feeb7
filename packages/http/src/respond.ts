import { type Metadata, messageOf, show } from "@contrail-es/event";
import { readHistory, readState } from "./aggregate-reads.js";
import { runCommand } from "./command.js";
import type { Exchange } from "./exchange.js";
import { readEvent, readFeed } from "./feed.js";
import { openApiDocument } from "./openapi.js";
import { notFound, Problem, problemFrom } from "./problem.js";
import { jsonResponse } from "./response.js";
import { streamFeed } from "./server-sent-events.js";
import { readDocument, readDocuments } from "./views.js";

/** Answers a request. Every one passes through here with its route known, and this never rejects. */
export async function respond(exchange: Exchange): Promise<Response> {
  const { request, url, service } = exchange;
  let response: Response;
  try {
    const admitted = await admit(exchange);
    if ("refusal" in admitted) return admitted.refusal;
    response = await dispatch(exchange, admitted.metadata);
  } catch (error) {
    const problem = problemFrom(error);
    if (problem.status >= 500 && !request.signal.aborted) {
      service.logger.error(`${request.method} ${show(url.pathname)} failed: ${messageOf(error)}`, { error });
    }
    response = problem.toResponse();
  }
  if (request.method !== "HEAD") return response;
  await response.body?.cancel();
  return new Response(null, { status: response.status, headers: response.headers });
}

/** Runs before anything is looked up, so that a stranger cannot tell what exists. */
async function admit({ service, request, route }: Exchange): Promise<{ metadata?: Metadata } | { refusal: Response }> {
  const { authorize, logger } = service;
  if (!authorize) return {};
  try {
    const verdict = await authorize(request, route.target);
    if (verdict === true) return {};
    if (typeof verdict === "object" && verdict !== null) {
      // By shape, since some servers put a class of their own in the place of the global Response.
      if ("arrayBuffer" in verdict) return { refusal: verdict };
      if (verdict.allow === true) return { metadata: verdict.metadata };
    }
  } catch (error) {
    logger.warn(`authorize threw, so the request was denied: ${show(messageOf(error))}`, { error });
  }
  throw new Problem(403, "UNAUTHORIZED", "This request is not allowed.");
}

async function dispatch(exchange: Exchange, metadata: Metadata | undefined): Promise<Response> {
  const { service, request, route, url } = exchange;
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
      return /\btext\/event-stream\b/i.test(request.headers.get("accept") ?? "")
        ? streamFeed(exchange)
        : readFeed(exchange);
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
  throw notFound(`Nothing is served at ${show(url.pathname)}. The routes are in ${service.basePath}/openapi.json.`);
}
