/** What a request is for, by its method and path alone. The names in it are decoded, and need not exist. */
export type RequestTarget =
  | { readonly kind: "command"; readonly type: string; readonly id: string; readonly command: string }
  | { readonly kind: "state" | "history"; readonly type: string; readonly id: string }
  | { readonly kind: "documents"; readonly view: string }
  | { readonly kind: "document"; readonly view: string; readonly key: string }
  | { readonly kind: "feed" }
  | { readonly kind: "event"; readonly eventId: string }
  | { readonly kind: "openapi" }
  | { readonly kind: "unknown" };

/** What a request is for, in a handler with operations or queries. No other handler has the added kinds. */
export type ApiTarget =
  | RequestTarget
  | { readonly kind: "operation"; readonly name: string }
  | { readonly kind: "query"; readonly name: string };

/** A method and a path, understood. */
export interface Route {
  readonly target: ApiTarget;
  /** The route of live queries, which has no target of its own: each query in its body is one. */
  readonly isLive?: true;
  /** The path with placeholders for all that a client chooses, so that it can label a span. Absent if none matched. */
  readonly template?: string;
  /** For an unknown target: the methods that its path does take. */
  readonly allow?: readonly string[];
  /** For an unknown target: its percent-encoding is broken. */
  readonly malformed?: true;
}

const READ = ["GET", "HEAD"];
const UNKNOWN = { kind: "unknown" } as const;

type RouteRow = [kind: ApiTarget["kind"] | "live", methods: string[], template: string];

const routeFrom = ([kind, methods, template]: RouteRow) => ({
  kind,
  methods,
  template,
  steps: template.slice(1).split("/"),
});

const ROUTES = (
  [
    ["command", ["POST"], "/aggregates/{type}/{id}/{command}"],
    ["history", READ, "/aggregates/{type}/{id}/events"],
    ["state", READ, "/aggregates/{type}/{id}"],
    ["documents", READ, "/views/{view}"],
    ["document", READ, "/views/{view}/{key}"],
    ["feed", READ, "/events"],
    ["event", READ, "/events/{eventId}"],
    ["openapi", READ, "/openapi.json"],
  ] satisfies RouteRow[]
).map(routeFrom);

/** The routes of a handler with operations or queries. */
const API_ROUTES = ROUTES.concat(
  (
    [
      ["operation", ["POST"], "/operations/{name}"],
      ["query", READ, "/queries/{name}"],
      ["live", ["POST"], "/live"],
    ] satisfies RouteRow[]
  ).map(routeFrom),
);

/** Finds the route of a path that is still percent-encoded. It is pure, and never throws. */
export function matchRoute(method: string, path: string, basePath = "", servesApi = false): Route {
  if (!path.startsWith(`${basePath}/`)) return { target: UNKNOWN };
  let segments: string[];
  try {
    // Split first, so that an encoded slash stays inside its id.
    segments = path
      .slice(basePath.length + 1)
      .split("/")
      .map(decodeURIComponent);
  } catch {
    return { target: UNKNOWN, malformed: true };
  }
  const fitting = (servesApi ? API_ROUTES : ROUTES).filter(
    ({ steps }) =>
      steps.length === segments.length &&
      steps.every((step, index) => (step.startsWith("{") ? segments[index] !== "" : segments[index] === step)),
  );
  const found = fitting.find(({ methods }) => methods.includes(method));
  if (!found) {
    const allow = fitting.flatMap(({ methods }) => methods);
    return allow.length > 0 ? { target: UNKNOWN, allow } : { target: UNKNOWN };
  }
  if (found.kind === "live") return { target: UNKNOWN, isLive: true, template: basePath + found.template };
  const names = found.steps.flatMap((step, index) =>
    step.startsWith("{") ? [[step.slice(1, -1), segments[index]]] : [],
  );
  // Frozen, so that what `authorize` saw is what runs.
  const target: ApiTarget = Object.freeze({ kind: found.kind, ...Object.fromEntries(names) });
  return { target, template: basePath + found.template };
}
