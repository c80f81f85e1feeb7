import { flatten, revive, type TypeTable } from "@contrail-es/runtime/portable";

/** A JSON object from a server, not yet checked. */
export type JsonObject = Record<string, unknown>;

/** The object in a text. It is empty if the text is not JSON, such as a proxy's page of HTML. */
export function objectIn(text: string): JsonObject {
  try {
    return Object(JSON.parse(text));
  } catch {
    return {};
  }
}

/** An input as the text of `{ input, types }`. It throws for a value that would not arrive as it is. */
export function encodeInput(input: unknown): string {
  const { json, types } = flatten(input === undefined ? {} : { input }, () => "The request", true);
  return JSON.stringify({ ...(json as object), types });
}

/** The fields of an answer, with the rich values that its `types` table names. It changes them in place. */
export function decodeFields({ types, ...fields }: JsonObject): JsonObject {
  return revive(fields, types as TypeTable | undefined) as JsonObject;
}
