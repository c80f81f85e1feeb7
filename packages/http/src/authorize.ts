import type { Metadata } from "@contrail-es/event";
import { formatValue, isContrailError, isPromise, messageOf } from "@contrail-es/runtime";
import { reconnectResponse, wantsEventStream } from "./feed/server-sent-events.js";
import { internalProblem, isOutageCode, Problem } from "./messages/problem.js";
import type { Exchange } from "./request-context.js";

/** Asks `authorize`. It runs before anything is looked up, so that a stranger cannot tell what exists. */
export async function admit(exchange: Exchange): Promise<{ metadata?: Metadata } | { refusal: Response }> {
  const { service, request, route } = exchange;
  const { authorize, logger, watchdog } = service;
  if (!authorize) return {};
  try {
    const answer = authorize(request, route.target);
    const pending = Promise.resolve(answer);
    if (isPromise(answer)) watchdog.watch(pending, { kind: "authorize", name: "http", describe: () => "authorize" });
    const verdict = await pending;
    if (verdict === true) return {};
    if (typeof verdict === "object" && verdict !== null) {
      // By shape, since some servers put a class of their own in the place of the global Response.
      if ("arrayBuffer" in verdict) return { refusal: verdict };
      if (verdict.allow === true) return { metadata: verdict.metadata };
    }
  } catch (error) {
    logger.warn(`authorize threw, so the request was denied: ${formatValue(messageOf(error))}`, { error });
    // It could not reach the app, which says nothing about the client.
    if (isContrailError(error) && isOutageCode(error.code)) {
      if (wantsEventStream(exchange)) return { refusal: reconnectResponse() };
      return { refusal: internalProblem(error.code === "CLOSED" ? { connection: "close" } : {}).toResponse() };
    }
  }
  throw new Problem(403, "UNAUTHORIZED", "This request is not allowed.");
}
