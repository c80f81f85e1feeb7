import { type CompiledQuery, compiledQueryOf, type QueryDefinition } from "@contrail-es/api";
import { MAX_ID_LENGTH, MAX_QUERIES_PER_STREAM } from "../queries/live-request.js";
import { type Json, jsonSchemaOf } from "./json-schema.js";
import { json, keyOf, operation, parameter, problem } from "./path-parts.js";
import { array, object, ref, TEXT, TYPES } from "./shared-schemas.js";

const PAGE = object({ documents: array(object({ key: TEXT }, { value: {} })) }, { cursor: TEXT, ...TYPES });
const ID = { type: ["string", "integer"], maxLength: MAX_ID_LENGTH, description: "Names the query in this stream." };
const EVENTS =
  "Server-sent events, with JSON as data: `open` { heartbeatMs }, then `page` { id, documents, cursor, position, types } " +
  "and `failure` { id, and the fields of a problem }. A failure ends one query. Comment lines are heartbeats.";

/** The paths of named queries, and that of live ones. It adds the schemas that they refer to. */
export function queryPaths(definitions: readonly QueryDefinition[], schemas: Record<string, unknown>): Json {
  if (definitions.length === 0) return {};
  const queries = definitions.map(compiledQueryOf);
  for (const query of queries) schemas[inputKeyOf(query)] = jsonSchemaOf(query.input, "input", inputOf(query).$ref);
  const paths = queries.map((query) => [`/queries/${encodeURIComponent(query.name)}`, { get: readOperation(query) }]);
  return { ...Object.fromEntries(paths), "/live": { post: liveOperation(queries) } };
}

function readOperation(query: CompiledQuery): Json {
  const input = { ...object({}, { input: inputOf(query), ...TYPES }), additionalProperties: false };
  return operation(
    [query.name, "query"],
    `A page of ${query.name}`,
    [
      { name: "input", in: "query", required: false, description: "The input, as JSON.", content: json(input) },
      parameter("query", "limit", limitOf(query), "The most that a page holds."),
      parameter("query", "cursor", TEXT, "From the page before."),
      parameter("query", "after", ref("Position"), "Waits until the view has every event up to here."),
    ],
    { content: json(PAGE) },
    { 403: problem("The caller may not ask it.") },
  );
}

function liveOperation(queries: readonly CompiledQuery[]): Json {
  const cases = queries.map((query) => ({
    ...object(
      { id: ID, name: { const: query.name } },
      { input: inputOf(query), ...TYPES, limit: limitOf(query), after: ref("Position") },
    ),
    additionalProperties: false,
  }));
  const list = { ...array({ oneOf: cases }), minItems: 1, maxItems: MAX_QUERIES_PER_STREAM };
  const post = operation(
    ["live"],
    "The first pages of queries, again each time that they change",
    [],
    { description: EVENTS, content: { "text/event-stream": { schema: TEXT } } },
    {
      413: problem("The body is too large."),
      415: problem("The content type is not JSON."),
      429: problem("Too many streams are open."),
    },
  );
  const body = { ...object({ queries: list }), additionalProperties: false };
  return { ...post, requestBody: { required: true, content: json(body) } };
}

function inputKeyOf({ name }: CompiledQuery): string {
  return keyOf(name, "query", "input");
}

function inputOf(query: CompiledQuery): { readonly $ref: string } {
  return ref(inputKeyOf(query));
}

function limitOf({ maxLimit, defaultLimit }: CompiledQuery): Json {
  return { type: "integer", minimum: 1, maximum: maxLimit, default: defaultLimit };
}
