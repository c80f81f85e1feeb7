import { compiledOperationOf, type OperationDefinition } from "@contrail-es/api";
import type { Schema } from "@contrail-es/runtime";
import { type Json, jsonSchemaOf } from "./json-schema.js";
import { json, keyOf, operation, parameter, problem } from "./path-parts.js";
import { object, ref, TEXT, TYPES } from "./shared-schemas.js";

const KEY = parameter(
  "header",
  "Idempotency-Key",
  TEXT,
  "Belongs to this caller and operation. A repeat with the same input stores nothing, and gets the first answer.",
);

const UNDECLARED = object({ undeclared: { const: true, description: "The operation does not declare this reason." } });

/** The path of one operation. It adds the schemas that the path refers to. */
export function operationPath(definition: OperationDefinition, schemas: Record<string, unknown>): Json {
  const { name, input, rejections } = compiledOperationOf(definition);
  const component = (schema: Schema, side: "input" | "output", ...names: string[]): Json => {
    const key = keyOf(name, "operation", ...names);
    schemas[key] = jsonSchemaOf(schema, side, ref(key).$ref);
    return ref(key);
  };
  const reasons = [rejections.own, ...rejections.from].flatMap((source, index) =>
    Object.entries(source.rejections ?? {}).map(([reason, schema]) => {
      const names = index === 0 ? [reason] : [source.name, reason];
      return object({ reason: { const: reason } }, { details: component(schema, "output", "rejection", ...names) });
    }),
  );
  const rejection = rejections.all ? keyOf(name, "operation", "Rejection") : "Problem";
  if (rejections.all) schemas[rejection] = { allOf: [ref("Problem"), { anyOf: [...reasons, UNDECLARED] }] };
  const post = operation(
    [name, "operation"],
    `Runs ${name}`,
    [KEY],
    { content: json(object({ position: ref("Position") }, { result: {}, ...TYPES })) },
    {
      403: problem("The caller may not run it."),
      409: problem("Other writers kept getting in first."),
      413: problem("The body, or its events, are too large."),
      415: problem("The content type is not JSON."),
      422: problem("The operation was rejected.", rejection),
    },
  );
  const body = { ...object({}, { input: component(input, "input", "input"), ...TYPES }), additionalProperties: false };
  const requestBody = { required: true, content: json(body) };
  return { [`/operations/${encodeURIComponent(name)}`]: { post: { ...post, requestBody } } };
}
