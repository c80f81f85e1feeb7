import { formatValue, messageOf } from "@contrail-es/runtime";
import { authorizeRequest, type Grant } from "./authorize.js";
import { readEvent, readFeed } from "./feed/feed-routes.js";
import { streamFeed, wantsEventStream } from "./feed/server-sent-events.js";
import { internalProblem, notFound, Problem, problemFrom } from "./messages/problem.js";
import { jsonResponse } from "./messages/response.js";
import { openApiDocument } from "./openapi/document.js";
import { streamLiveQueries } from "./queries/live-route.js";
import { readQuery } from "./queries/query-route.js";
import type { RequestContext } from "./request-context.js";
import { readHistory, readState } from "./routes/aggregate-reads.js";
import { runCommand } from "./routes/command.js";
import { serveOperation } from "./routes/operation.js";
import { readDocument, readDocuments } from "./routes/views.js";

/** Answers a request. Every one passes through here with its route known, and this never rejects. */
export async function respond(context: RequestContext): Promise<Response> {
  const { request } = context;
  let response: Response;
  try {
    if (context.route.isLive) return await streamLiveQueries(context);
    const authorized = await authorizeRequest(context);
    if ("refusal" in authorized) return authorized.refusal;
    response = await dispatch(context, authorized);
  } catch (error) {
    response = failureResponse(context, error);
  }
  if (request.method !== "HEAD") return response;
  await response.body?.cancel?.();
  return new Response(null, { status: response.status, headers: response.headers });
}

function failureResponse(context: RequestContext, error: unknown): Response {
  const { request, url, service, wait } = context;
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

async function dispatch(context: RequestContext, grant: Grant): Promise<Response> {
  const { service, route, url } = context;
  const { target, allow } = route;
  switch (target.kind) {
    case "command":
      return runCommand(context, target, grant.metadata);
    case "operation":
      return serveOperation(context, target.name, grant);
    case "query":
      return readQuery(context, target.name, grant);
    case "state":
      return readState(context, target);
    case "history":
      return readHistory(context, target, grant.filterEvents);
    case "documents":
      return readDocuments(context, target.view);
    case "document":
      return readDocument(context, target.view, target.key);
    case "feed":
      if (!service.feed) break;
      return wantsEventStream(context)
        ? streamFeed(context, grant.filterEvents)
        : readFeed(context, grant.filterEvents);
    case "event":
      if (!service.feed) break;
      return readEvent(context, target.eventId, grant.filterEvents);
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
