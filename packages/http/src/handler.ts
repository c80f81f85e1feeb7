import type { App } from "@contrail-es/app";
import { invalid } from "@contrail-es/event";
import { EventSearch } from "./event-search.js";
import { type HandlerOptions, settingsFrom } from "./options.js";
import { respond } from "./respond.js";
import { matchRoute } from "./route.js";
import { inRequestSpan } from "./span.js";

/** Serves an app's commands, states, views and feed as a Fetch handler. Every failure becomes a response. */
export function createHandler(app: App, options: HandlerOptions): (request: Request) => Promise<Response> {
  if (typeof app?.aggregate !== "function")
    throw invalid("The app", "a result of `await connect()` or inMemory()", app);
  const service = { ...settingsFrom(options), app, search: new EventSearch(app.store) };

  return async (request) => {
    if (typeof request?.headers?.get !== "function") {
      throw invalid(
        "The handler's argument",
        "a Fetch Request (for node:http and Express, use toNodeListener)",
        request,
      );
    }
    const url = new URL(request.url);
    const route = matchRoute(request.method, url.pathname, service.basePath);
    const wait = { signal: request.signal, timeoutMs: service.timeoutMs };
    return inRequestSpan({ service, request, url, route, wait }, respond);
  };
}
