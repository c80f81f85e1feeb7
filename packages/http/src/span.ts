import { currentTrace, isTracing, markFailed, traced, underTrace } from "@contrail-es/runtime";
import type { RequestContext } from "./request-context.js";

const METHODS = new Set(["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"]);

/** Answers a request in a span, which is below that of the server's own instrumentation, or else the client's. */
export function inRequestSpan(
  context: RequestContext,
  respond: (context: RequestContext) => Promise<Response>,
): Promise<Response> {
  if (!isTracing()) return respond(context);
  const { request, route } = context;
  const method = METHODS.has(request.method) ? request.method : "_OTHER";
  const active = currentTrace();
  const plan = {
    name: route.template ? `${method} ${route.template}` : method,
    kind: active ? "INTERNAL" : "SERVER",
    attributes: { "http.request.method": method, "http.route": route.template },
  } as const;
  return underTrace(active ?? request.headers.get("traceparent") ?? undefined, () =>
    traced(plan, async (span) => {
      const response = await respond(context);
      span.setAttribute("http.response.status_code", response.status);
      if (response.status >= 500) markFailed(span, String(response.status));
      return response;
    }),
  );
}
