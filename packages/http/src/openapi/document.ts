import type { AggregateDefinition } from "@contrail-es/aggregate";
import type { Schema } from "@contrail-es/runtime";
import { PAGE } from "../messages/query.js";
import type { Settings } from "../options.js";
import { type Json, jsonSchemaOf } from "./json-schema.js";
import { operationPath } from "./operations.js";
import { json, keyOf, operation, parameter, problem } from "./path-parts.js";
import { queryPaths } from "./queries.js";
import { array, object, ref, SHARED_SCHEMAS, TEXT, TYPES, VERSION } from "./shared-schemas.js";

const ID = parameter("path", "id", TEXT, "The aggregate's id.");
const LIMIT = parameter(
  "query",
  "limit",
  { type: "integer", minimum: 1, maximum: PAGE.maxLimit, default: PAGE.defaultLimit },
  "The most that a page holds.",
);
const NEXT = { next: { type: "string", format: "uri-reference", description: "The next page." } };
const ETAG = {
  ETag: { description: "The version in quotes, with a suffix if the state has a forgotten field.", schema: TEXT },
};
const MISSING = { 404: problem("It does not exist.") };

/** The OpenAPI 3.1 document of all that a handler exposes. */
export function openApiDocument({ aggregates, views, operations, queries, feed, basePath }: Settings): Json {
  const schemas: Record<string, unknown> = { ...SHARED_SCHEMAS };
  const paths: Json = Object.assign(
    {},
    ...[...aggregates.values()].map((definition) => aggregatePaths(definition, schemas)),
    ...[...views.keys()].map(viewPaths),
    ...[...operations.values()].map((definition) => operationPath(definition, schemas)),
    queryPaths([...queries.values()], schemas),
    feed ? feedPaths() : {},
  );
  return {
    openapi: "3.1.0",
    info: { title: "Contrail", version: "1" },
    servers: [{ url: basePath || "/" }],
    paths,
    components: { schemas },
  };
}

function aggregatePaths(
  { name, commands, events, rejections }: AggregateDefinition,
  schemas: Record<string, unknown>,
): Json {
  const component = (schema: Schema, side: "input" | "output", ...names: string[]): Json => {
    const key = keyOf(name, ...names);
    schemas[key] = jsonSchemaOf(schema, side, ref(key).$ref);
    return ref(key);
  };
  const cases = Object.entries(events).map(([type, schema]) =>
    object({ type: { const: type } }, { data: component(schema, "output", "event", type) }),
  );
  schemas[keyOf(name, "Event")] = cases.length > 0 ? { allOf: [ref("Event"), { oneOf: cases }] } : ref("Event");
  const history = array(ref(keyOf(name, "Event")));
  const reasons = Object.entries(rejections ?? {}).map(([reason, schema]) =>
    object({ reason: { const: reason } }, { details: component(schema, "output", "rejection", reason) }),
  );
  const rejection = reasons.length > 0 ? keyOf(name, "Rejection") : "Problem";
  if (reasons.length > 0) schemas[rejection] = { allOf: [ref("Problem"), { oneOf: reasons }] };
  const base = `/aggregates/${encodeURIComponent(name)}/{id}`;

  const paths: Record<string, Json> = {
    [base]: {
      get: operation(
        [name, "state"],
        `The state of one ${name}`,
        [
          ID,
          parameter(
            "query",
            "version",
            { type: "integer", minimum: 1 },
            "Stops at this version, or at the last if there are fewer.",
          ),
          parameter("query", "at", { type: "string", format: "date-time" }, "Stops at this time."),
          parameter("header", "If-None-Match", TEXT, "The ETag of a state in hand."),
        ],
        { headers: ETAG, content: json(object({ version: VERSION }, { state: {}, ...TYPES })) },
        { 304: { description: "It is still at that version." }, ...MISSING },
      ),
    },
    [`${base}/events`]: {
      get: operation(
        [name, "history"],
        `The events of one ${name}`,
        [
          ID,
          parameter("query", "fromVersion", VERSION, "The first version."),
          parameter("query", "toVersion", VERSION, "The last version."),
          LIMIT,
        ],
        { content: json(object({ events: history }, NEXT)) },
        MISSING,
      ),
    },
  };
  const outcome = object({ version: VERSION, position: ref("Position"), events: history }, { state: {}, ...TYPES });
  for (const [command, schema] of Object.entries(commands)) {
    const path = `${base}/${encodeURIComponent(command)}`;
    const post = operation(
      [name, "command", command],
      `Runs ${command} on one ${name}`,
      [
        ID,
        parameter(
          "header",
          "Idempotency-Key",
          TEXT,
          "The command id. A repeat stores nothing, and gets the first answer.",
        ),
        parameter("header", "If-Match", TEXT, 'The expected version in quotes, such as "7"; or * if it must exist.'),
        parameter("header", "If-None-Match", { const: "*" }, "The aggregate must not exist."),
      ],
      { headers: ETAG, content: json(outcome) },
      {
        409: problem("Other writers kept getting in first."),
        412: problem("The aggregate is not at the expected version."),
        413: problem("The body, or its events, are too large."),
        415: problem("The content type is not JSON."),
        422: problem("The command was rejected.", rejection),
      },
    );
    const requestBody = { required: true, content: json(component(schema, "input", "command", command)) };
    // A command may be called "events".
    paths[path] = { ...paths[path], post: { ...post, requestBody } };
  }
  return paths;
}

function viewPaths(name: string): Json {
  const base = `/views/${encodeURIComponent(name)}`;
  const after = parameter("query", "after", ref("Position"), "Waits until the view has every event up to here.");
  const cursor = parameter("query", "cursor", TEXT, "From the link in the page before.");
  const key = parameter("path", "key", TEXT, "The document's key.");
  const page = object({ documents: array(ref("Document")) }, NEXT);
  return {
    [base]: {
      get: operation([name, "documents"], `The documents of ${name}`, [after, LIMIT, cursor], { content: json(page) }),
    },
    [`${base}/{key}`]: {
      get: operation(
        [name, "document"],
        `One document of ${name}`,
        [key, after],
        { content: json(ref("Document")) },
        MISSING,
      ),
    },
  };
}

function feedPaths(): Json {
  const parameters = [
    parameter("query", "after", ref("Position"), "Only events past this position."),
    LIMIT,
    parameter("header", "Last-Event-ID", ref("Position"), "For server-sent events: replaces after."),
  ];
  const page = object({ events: array(ref("Event")), position: ref("Position"), more: { type: "boolean" }, ...NEXT });
  const eventId = parameter("path", "eventId", { type: "string", format: "uuid" }, "The event's id.");
  const content = { ...json(page), "text/event-stream": { schema: TEXT } };
  const others = { ...MISSING, 429: problem("Too many searches are waiting.") };
  return {
    "/events": { get: operation(["feed"], "The events in log order", parameters, { content }) },
    "/events/{eventId}": { get: operation(["event"], "One event", [eventId], { content: json(ref("Event")) }, others) },
  };
}
