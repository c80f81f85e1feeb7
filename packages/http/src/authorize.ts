import type { Metadata } from "@contrail-es/event";
import { formatValue, isContrailError, isPromise, messageOf } from "@contrail-es/runtime";
import { reconnectResponse, wantsEventStream } from "./feed/server-sent-events.js";
import { internalProblem, isUnreachableCode, Problem } from "./messages/problem.js";
import type { RequestContext } from "./request-context.js";

/** Asks `authorize`. It runs before anything is looked up, so that a stranger cannot tell what exists. */
export async function authorizeRequest(
  context: RequestContext,
): Promise<{ metadata?: Metadata } | { refusal: Response }> {
  const { service, request, route } = context;
  const { authorize, logger, watchdog } = service;
  if (!authorize) return {};
  try {
    const answer = authorize(request, route.target);
    const pending = Promise.resolve(answer);
    if (isPromise(answer)) watchdog.watch(pending, { kind: "authorize", name: "http", describe: () => "authorize" });
    const decision = await pending;
    if (decision === true) return {};
    if (typeof decision === "object" && decision !== null) {
      // By shape, since some servers put a class of their own in the place of the global Response.
      if ("arrayBuffer" in decision) return { refusal: decision };
      if (decision.allow === true) return { metadata: decision.metadata };
    }
  } catch (error) {
    logger.warn(`authorize threw, so the request was denied: ${formatValue(messageOf(error))}`, { error });
    // `authorize` could not reach the app, which says nothing about the client.
    if (isContrailError(error) && isUnreachableCode(error.code)) {
      if (wantsEventStream(context)) return { refusal: reconnectResponse() };
      return { refusal: internalProblem(error.code === "CLOSED" ? { connection: "close" } : {}).toResponse() };
    }
  }
  throw new Problem(403, "UNAUTHORIZED", "This request is not allowed.");
}
