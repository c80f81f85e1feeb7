import { checkCallerId, type OperationDefinition, type QueryDefinition, validCaller } from "@contrail-es/api";
import type { Metadata } from "@contrail-es/event";
import {
  abortError,
  checkFunction,
  formatValue,
  isContrailError,
  isPromise,
  messageOf,
  withTimeout,
} from "@contrail-es/runtime";
import type { EventFilter } from "./feed/event-filter.js";
import { reconnectResponse, wantsEventStream } from "./feed/server-sent-events.js";
import { internalProblem, isUnreachableCode, Problem } from "./messages/problem.js";
import type { RequestContext } from "./request-context.js";
import type { ApiTarget } from "./routes/match-route.js";

/** What `authorize` said of a request that it let in. Its caller is not checked yet. */
export interface Grant {
  readonly metadata?: Metadata | undefined;
  readonly filterEvents?: EventFilter | undefined;
  readonly caller?: unknown;
  readonly callerId?: unknown;
}

/** Asks `authorize`. It runs before anything is looked up, so that a stranger cannot tell what exists. */
export async function authorizeRequest(
  context: RequestContext,
  target: ApiTarget = context.route.target,
): Promise<Grant | { refusal: Response }> {
  const { service, request } = context;
  const { authorize, logger, watchdog } = service;
  if (!authorize) return {};
  try {
    const answer = authorize(request, target);
    const pending = Promise.resolve(answer);
    if (isPromise(answer)) watchdog.watch(pending, { kind: "authorize", name: "http", describe: () => "authorize" });
    const decision = await pending;
    if (decision === true) return {};
    if (typeof decision === "object" && decision !== null) {
      // By shape, since some servers put a class of their own in the place of the global Response.
      if ("arrayBuffer" in decision) return { refusal: decision };
      const { allow, metadata, filterEvents, caller, callerId } = decision as Grant & { readonly allow: unknown };
      // A filter that was looked up and not found must not come to mean every event.
      if (allow === true && "filterEvents" in decision) checkFunction("filterEvents", filterEvents);
      if (allow === true) return { metadata, filterEvents, caller, callerId };
    }
  } catch (error) {
    logger.warn(`authorize threw, so the request was denied: ${formatValue(messageOf(error))}`, { error });
    // `authorize` could not reach the app, which says nothing about the client.
    if (isContrailError(error) && isUnreachableCode(error.code)) {
      if (wantsEventStream(context)) return { refusal: reconnectResponse() };
      return { refusal: internalProblem(error.code === "CLOSED" ? { connection: "close" } : {}).toResponse() };
    }
  }
  throw forbidden();
}

/** The caller in a grant, as the schema of an operation or query gives it, and its id. A 403 if either does not fit. */
export async function callerIn(
  { service, wait }: RequestContext,
  definition: OperationDefinition | QueryDefinition,
  { caller, callerId }: Grant,
): Promise<{ readonly caller: unknown; readonly callerId: string }> {
  try {
    checkCallerId(callerId);
    const valid = validCaller(definition, caller);
    const { value } = isPromise(valid)
      ? await withTimeout(valid, { signal: wait.signal, timeoutMs: Infinity }, () => abortError(wait.signal))
      : valid;
    return { caller: value, callerId };
  } catch (error) {
    if (wait.signal.aborted) throw error;
    service.logger.warn(`authorize gave no caller that fits, so the request was denied. ${messageOf(error)}`, {
      error,
    });
    throw forbidden();
  }
}

function forbidden(): Problem {
  return new Problem(403, "UNAUTHORIZED", "This request is not allowed.");
}
