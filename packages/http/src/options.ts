import { type AggregateDefinition, compiledAggregateOf } from "@contrail-es/aggregate";
import { compiledOperationOf, compiledQueryOf, type OperationDefinition, type QueryDefinition } from "@contrail-es/api";
import type { Metadata } from "@contrail-es/event";
import type { View } from "@contrail-es/projection";
import {
  ContrailError,
  checkFunction,
  checkInteger,
  checkMilliseconds,
  checkOptions,
  formatValue,
  type InputOf,
  invalidInput,
  type Logger,
  loggerFrom,
  type Schema,
} from "@contrail-es/runtime";
import type { ApiAuthorization } from "./api-types.js";
import { type CorsOptions, corsFrom } from "./cors.js";
import type { EventFilter } from "./feed/event-filter.js";
import type { ApiTarget, RequestTarget } from "./routes/match-route.js";

/**
 * What `authorize` says. Only `true` and `{ allow: true }` let a request in; `metadata` is stored with the events of
 * a command, and `filterEvents` narrows the feed and histories. A `Response`, such as a 401 with its challenge, is sent in place of the usual 403.
 */
export type Authorization =
  | boolean
  | {
      readonly allow: boolean;
      readonly metadata?: Metadata | undefined;
      readonly filterEvents?: EventFilter;
    }
  | Response;

/** The options of `createHandler`. Only what is listed here is exposed. */
export interface HandlerOptions {
  /** Serves their commands, states and events. */
  readonly aggregates?: readonly AggregateDefinition[] | undefined;
  /** Running views, as `app.project` returns them. Each is served under its projection's name. */
  readonly views?: readonly View[] | undefined;
  /** Serves the events of `aggregates` in log order, at `/events`. */
  readonly feed?: boolean | undefined;
  /** Sees every request first. A throw denies. Without it, whoever reaches the handler may use all that is listed. */
  readonly authorize?:
    | ((request: Request, target: RequestTarget) => Authorization | Promise<Authorization>)
    | undefined;
  /** Runs each command on the node of the cluster that owns its id. Reads stay in this process. */
  readonly routed?: boolean | undefined;
  /** The path under which the handler is mounted, such as `/api`. */
  readonly basePath?: string | undefined;
  /** Lets pages of other origins call the handler. Without it, no CORS header is sent. */
  readonly cors?: CorsOptions | undefined;
  /** The largest body of a command. Defaults to 1 MiB. */
  readonly maxBodyBytes?: number | undefined;
  /** Replaces the app's `timeoutMs` for requests. It also bounds a whole search by id, which otherwise gets 10 seconds. */
  readonly timeoutMs?: number | undefined;
  /** How long server-sent events may be silent before a comment keeps the connection open. Defaults to 15 seconds. */
  readonly heartbeatMs?: number | undefined;
  /** Hears what a 5xx response keeps from the client. Defaults to standard error. */
  readonly logger?: Logger | undefined;
}

/** A caller that fits the `caller` schema of every one of these definitions. */
type CallerOf<Definition extends { readonly caller: Schema | undefined }> = (
  Definition extends { readonly caller: infer CallerSchema extends Schema }
    ? (caller: InputOf<CallerSchema>) => void
    : (caller: unknown) => void
) extends (caller: infer Caller) => void
  ? undefined extends Definition["caller"]
    ? Caller | undefined
    : Caller
  : never;

/** The options of a handler with operations or queries. Only what is listed here is exposed. */
export interface ApiHandlerOptions<
  Operation extends OperationDefinition = OperationDefinition,
  Query extends QueryDefinition = QueryDefinition,
> extends Omit<HandlerOptions, "authorize"> {
  /** Each is served at `/operations/<name>`. The aggregates that they run are not served unless `aggregates` lists them. */
  readonly operations?: readonly Operation[] | undefined;
  /** Each is served at `/queries/<name>`. Their views must be running in this app, and are not served unless `views` lists them. */
  readonly queries?: readonly Query[] | undefined;
  /** How many streams of live queries may be open at once. The next gets a 429. Defaults to 1,000. */
  readonly maxLiveStreams?: number | undefined;
  /** How often `authorize` is asked again about each live query. Defaults to 30 seconds. */
  readonly reauthorizeMs?: number | undefined;
  /** Sees every request first, and says who asks. A throw denies, and so does a caller that does not fit. */
  readonly authorize: (
    request: Request,
    target: ApiTarget,
  ) => ApiAuthorization<CallerOf<Operation | Query>> | Promise<ApiAuthorization<CallerOf<Operation | Query>>>;
}

type Decision = Authorization | ApiAuthorization;

/** The options, checked and with their defaults. */
export interface Settings extends Pick<HandlerOptions, "timeoutMs" | "cors"> {
  readonly authorize: ((request: Request, target: ApiTarget) => Decision | Promise<Decision>) | undefined;
  /** Whether `operations` or `queries` was given. Only then do their routes exist. */
  readonly servesApi: boolean;
  readonly operations: ReadonlyMap<string, OperationDefinition>;
  readonly queries: ReadonlyMap<string, QueryDefinition>;
  readonly maxLiveStreams: number;
  readonly reauthorizeMs: number;
  readonly aggregates: ReadonlyMap<string, AggregateDefinition>;
  readonly views: ReadonlyMap<string, View>;
  readonly feed: boolean;
  readonly routed: boolean;
  readonly basePath: string;
  readonly maxBodyBytes: number;
  readonly heartbeatMs: number;
  readonly logger: Logger;
}

const OPTIONS = [
  "aggregates",
  "views",
  "operations",
  "queries",
  "maxLiveStreams",
  "reauthorizeMs",
  "feed",
  "authorize",
  "routed",
  "basePath",
  "cors",
  "maxBodyBytes",
  "timeoutMs",
  "heartbeatMs",
  "logger",
];

/** Checks a caller's options. */
export function settingsFrom(
  options: (HandlerOptions & Pick<ApiHandlerOptions, "operations" | "queries">) | ApiHandlerOptions,
): Settings {
  checkOptions("createHandler", options, OPTIONS);
  const { feed = false, routed = false, basePath = "", maxBodyBytes = 1024 * 1024, heartbeatMs = 15_000 } = options;
  const { timeoutMs } = options;
  const authorize = options.authorize as Settings["authorize"];
  if (typeof feed !== "boolean") throw invalidInput("feed", "true or false", feed);
  if (typeof routed !== "boolean") throw invalidInput("routed", "true or false", routed);
  if (authorize !== undefined) checkFunction("authorize", authorize);
  if (typeof basePath !== "string" || !/^(\/(?!\.\.?(\/|$))[\w.~%-]+)*\/?$/.test(basePath)) {
    throw invalidInput("basePath", 'a URL-encoded path such as "/api"', basePath);
  }
  checkInteger("maxBodyBytes", maxBodyBytes, 1);
  checkMilliseconds("heartbeatMs", heartbeatMs);
  if (timeoutMs !== undefined) checkMilliseconds("timeoutMs", timeoutMs);
  const aggregates = byName(
    "aggregates",
    options.aggregates ?? [],
    (definition) => compiledAggregateOf(definition).name,
  );
  const views = byName("views", options.views ?? [], viewName);
  const operations = byName("operations", options.operations ?? [], (operation) => compiledOperationOf(operation).name);
  const queries = byName("queries", options.queries ?? [], (query) => compiledQueryOf(query).name);
  const { maxLiveStreams = 1_000, reauthorizeMs = 30_000 } = options as ApiHandlerOptions;
  checkInteger("maxLiveStreams", maxLiveStreams, 1);
  checkMilliseconds("reauthorizeMs", reauthorizeMs);
  const servesApi = options.operations !== undefined || options.queries !== undefined;
  if (servesApi && !authorize) {
    throw new ContrailError(
      "INVALID_INPUT",
      "A handler with operations or queries needs authorize, which says who the caller is: { allow: true, caller, callerId }.",
    );
  }
  if (feed && aggregates.size === 0) {
    throw new ContrailError(
      "INVALID_INPUT",
      "The feed holds only the events of what is in aggregates. List one or more.",
    );
  }
  const logger = loggerFrom(options.logger);
  return {
    aggregates,
    views,
    operations,
    queries,
    maxLiveStreams,
    reauthorizeMs,
    servesApi,
    feed,
    routed,
    authorize,
    basePath: basePath.replace(/\/$/, ""),
    cors: options.cors === undefined ? undefined : corsFrom(options.cors),
    maxBodyBytes,
    timeoutMs,
    heartbeatMs,
    logger,
  };
}

/** Without its version, so that a new one keeps the URL. */
function viewName(view: View): string {
  if (typeof view?.get !== "function" || typeof view.list !== "function" || typeof view.name !== "string") {
    throw invalidInput("Each of views", "a running view, the result of `await app.project(...)`", view);
  }
  return view.name.replace(/@\d+$/, "");
}

function byName<Item>(what: string, items: readonly Item[], nameOf: (item: Item) => string): Map<string, Item> {
  if (!Array.isArray(items)) throw invalidInput(what, "an array", items);
  const found = new Map<string, Item>();
  for (const item of items) {
    const name = nameOf(item);
    if (found.has(name))
      throw new ContrailError("INVALID_INPUT", `${what} has ${formatValue(name)} twice. List it once.`);
    found.set(name, item);
  }
  return found;
}
