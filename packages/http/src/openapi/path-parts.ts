import type { Json } from "./json-schema.js";
import { ref } from "./shared-schemas.js";

/** A parameter of a route. */
export const parameter = (
  where: "path" | "query" | "header",
  name: string,
  schema: Json,
  description: string,
): Json => ({
  name,
  in: where,
  required: where === "path",
  description,
  schema,
});
/** The content of a JSON body. */
export const json = (schema: Json): Json => ({ "application/json": { schema } });
/** A response that is a failure. */
export const problem = (description: string, schema = "Problem"): Json => ({
  description,
  content: { "application/problem+json": { schema: ref(schema) } },
});

/** Names joined into a key of the few characters that OpenAPI allows. Different names give different keys. */
export function keyOf(...names: string[]): string {
  return names
    .map((name) => name.replace(/[^A-Za-z0-9-]/g, (unit) => `_${unit.charCodeAt(0).toString(16)}_`))
    .join(".");
}

/** One method of a path. `ok` is its 200, and `others` are the responses that not every route has. */
export function operation(names: string[], summary: string, parameters: Json[], ok: Json, others: Json = {}): Json {
  const responses = {
    200: { description: summary, ...ok },
    400: problem("The request is malformed."),
    ...others,
    default: problem("The request was denied, or failed."),
  };
  return { operationId: keyOf(...names), summary, parameters, responses };
}
