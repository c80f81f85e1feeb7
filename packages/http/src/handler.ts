import { compiledQueryOf, type OperationDefinition, type QueryDefinition, queryRunnerOf } from "@contrail-es/api";
import type { App } from "@contrail-es/app";
import { captureContext, invalidInput, Watchdog } from "@contrail-es/runtime";
import type { ApiHandler } from "./api-types.js";
import { respondWithCors } from "./cors.js";
import { EventSearch } from "./feed/event-search.js";
import { FeedSource } from "./feed/feed-source.js";
import { type ApiHandlerOptions, type HandlerOptions, settingsFrom } from "./options.js";
import { respond } from "./respond.js";
import { matchRoute } from "./routes/match-route.js";
import { inRequestSpan } from "./span.js";

const STUCK_MS = 10_000;

/**
 * Serves operations and named queries as a Fetch handler, beside whatever else is listed. Its type is what
 * `createClient` takes.
 *
 * @example
 * ```ts
 * import type { App, OperationDefinition } from "contrail-es";
 * import { createHandler } from "contrail-es/http";
 * declare const app: App;
 * declare const Book: OperationDefinition;
 * declare function userOf(request: Request): Promise<{ id: string } | undefined>;
 *
 * export const handler = createHandler(app, {
 *   operations: [Book],
 *   async authorize(request) {
 *     const user = await userOf(request);
 *     return user !== undefined && { allow: true, caller: user, callerId: user.id };
 *   },
 * });
 * ```
 */
export function createHandler<
  Operations extends readonly OperationDefinition[] = never[],
  Queries extends readonly QueryDefinition[] = never[],
>(
  app: App,
  options: NoInfer<ApiHandlerOptions<Operations[number], Queries[number]>> &
    ({ readonly operations: Operations; readonly queries?: Queries | undefined } | { readonly queries: Queries }),
): ApiHandler<Operations[number], Queries[number]>;
/**
 * Serves an app's commands, states, views and feed as a Fetch handler. Every failure becomes a response.
 *
 * @example
 * ```ts
 * import type { AggregateDefinition, App } from "contrail-es";
 * import { createHandler } from "contrail-es/http";
 * declare const app: App;
 * declare const Account: AggregateDefinition;
 *
 * const handler = createHandler(app, { aggregates: [Account], feed: true });
 * const response = await handler(new Request("http://localhost/aggregates/account/acc-1"));
 * ```
 */
export function createHandler(
  app: App,
  options: HandlerOptions & { readonly operations?: undefined; readonly queries?: undefined },
): (request: Request) => Promise<Response>;
export function createHandler(app: App, options: HandlerOptions | ApiHandlerOptions): ApiHandler {
  if (typeof app?.aggregate !== "function")
    throw invalidInput("The app", "a result of `await connect()` or inMemory()", app);
  const settings = settingsFrom(options);
  for (const query of settings.queries.values()) queryRunnerOf(app).viewOf(compiledQueryOf(query));
  const service = {
    ...settings,
    app,
    search: new EventSearch(app.store),
    source: FeedSource.of(app.store, settings),
    liveStreams: new Set<object>(),
    watchdog: new Watchdog(settings.logger, settings.timeoutMs ?? STUCK_MS),
  };

  return async (request) => {
    if (typeof request?.headers?.get !== "function") {
      throw invalidInput(
        "The handler's argument",
        "a Fetch Request (for node:http and Express, use toNodeListener)",
        request,
      );
    }
    const url = new URL(request.url);
    const route = matchRoute(request.method, url.pathname, service.basePath, service.servesApi);
    const wait = { signal: signalOf(request), timeoutMs: service.timeoutMs };
    // In an async context of its own, so that `enterWith` in `authorize` reaches no other request.
    const answer = (): Promise<Response> =>
      captureContext().runInAsyncScope(() => inRequestSpan({ service, request, url, route, wait }, respond));
    return service.cors ? respondWithCors(service.cors, request, answer) : answer();
  };
}

/** A polyfill's request may have no signal, or one of a class that Node does not take. */
function signalOf(request: Request): AbortSignal {
  const signal: Partial<AbortSignal> | null | undefined = request.signal;
  if (signal instanceof AbortSignal) return signal;
  const own = new AbortController();
  if (signal?.aborted) own.abort();
  signal?.addEventListener?.("abort", () => own.abort());
  return own.signal;
}
