import type { Position } from "@contrail-es/event/portable";
import type { ClientPage } from "../types.js";
import { decodeFields, type JsonObject } from "./json.js";

/** The page in the answer to a query, or `undefined` if it is no such answer. */
export function pageIn(body: JsonObject): ClientPage | undefined {
  const { documents, cursor } = fieldsIn(body);
  return Array.isArray(documents) ? { documents, cursor: typeof cursor === "string" ? cursor : undefined } : undefined;
}

/** The outcome in the answer to an operation, or `undefined` if it is no such answer. */
export function outcomeIn(body: JsonObject): { result: unknown; position: Position } | undefined {
  const { result, position } = fieldsIn(body);
  return typeof position === "string" ? { result, position } : undefined;
}

function fieldsIn(body: JsonObject): JsonObject {
  try {
    return decodeFields(body);
  } catch {
    return {};
  }
}
