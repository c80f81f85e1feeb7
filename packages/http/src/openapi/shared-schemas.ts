import type { Json } from "./json-schema.js";

/** Points at a schema among the document's components. */
export function ref(name: string): { readonly $ref: string } {
  return { $ref: `#/components/schemas/${name}` };
}

/** An object with these fields, and perhaps others. */
export function object(required: Json, optional: Json = {}): Json {
  return { type: "object", required: Object.keys(required), properties: { ...required, ...optional } };
}

/** A list of these. */
export function array(items: Json): Json {
  return { type: "array", items };
}

/** Any text. */
export const TEXT: Json = { type: "string" };
/** An aggregate's version. */
export const VERSION: Json = { type: "integer", minimum: 0 };
/** The optional field that says where rich values are. */
export const TYPES: Json = { types: ref("Types") };

/** The schemas that do not depend on users' definitions. */
export const SHARED_SCHEMAS: Json = {
  Position: { type: "string", description: "A place in the log. Positions sort as strings." },
  Types: {
    description:
      "Rows of [path, tag], which say where the JSON stands for a date, a big integer, a map, a set or bytes.",
    ...array({ type: "array", prefixItems: [array({ type: ["string", "integer"] }), TEXT] }),
  },
  Event: object(
    {
      id: { type: "string", format: "uuid" },
      type: TEXT,
      aggregateType: TEXT,
      aggregateId: TEXT,
      version: VERSION,
      position: ref("Position"),
      time: { type: "string", format: "date-time" },
      metadata: { type: "object" },
      correlationId: TEXT,
      causationId: TEXT,
      schemaVersion: { type: "integer", minimum: 1 },
    },
    { data: {}, commandId: TEXT, part: { type: "integer", minimum: 0 }, ...TYPES },
  ),
  Document: object({ key: TEXT, value: {} }, TYPES),
  Problem: object(
    { type: TEXT, title: TEXT, status: { type: "integer" }, detail: TEXT, code: TEXT },
    {
      reason: TEXT,
      details: {},
      expectedVersion: VERSION,
      actualVersion: VERSION,
      issues: array(object({ path: array({ type: ["string", "integer"] }), message: TEXT })),
      ...TYPES,
    },
  ),
};
