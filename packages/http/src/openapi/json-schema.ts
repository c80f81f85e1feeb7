import type { Schema } from "@contrail-es/runtime";

/** A JSON Schema, or any other part of an OpenAPI document. */
export type Json = Readonly<Record<string, unknown>>;

type Converter = Partial<Record<"input" | "output", (options: object) => Json>>;

// Keywords whose values are data, where a "$ref" is only text; and those whose keys are names, not keywords.
const DATA_KEYWORDS = ["const", "default", "enum", "examples"];
const NAME_MAP_KEYWORDS = ["properties", "patternProperties", "dependentSchemas", "$defs"];

/** What a validator says of itself by Standard JSON Schema, fit to stand at `pointer`; else a schema open to anything. */
export function jsonSchemaOf(schema: Schema, side: "input" | "output", pointer: string): Json {
  try {
    const converter = (schema["~standard"] as { jsonSchema?: Converter }).jsonSchema;
    // Without the option, one Date would cost a zod schema all of its other fields.
    const made = converter?.[side]?.({ target: "draft-2020-12", libraryOptions: { unrepresentable: "any" } });
    const { $schema: _dialect, $id: _id, ...rest } = made ?? {};
    return rebaseRefs(rest, pointer) as Json;
  } catch {
    return {};
  }
}

/** References to the schema's own root and definitions would now start at the root of the whole document. */
function rebaseRefs(node: unknown, pointer: string, keysAreNames = false): unknown {
  if (Array.isArray(node)) return node.map((item) => rebaseRefs(item, pointer));
  if (typeof node !== "object" || node === null) return node;
  return Object.fromEntries(
    Object.entries(node).map(([key, value]) => {
      if (keysAreNames) return [key, rebaseRefs(value, pointer)];
      if (key === "$ref" && typeof value === "string") return [key, value.replace(/^#(?=\/|$)/, pointer)];
      return [key, DATA_KEYWORDS.includes(key) ? value : rebaseRefs(value, pointer, NAME_MAP_KEYWORDS.includes(key))];
    }),
  );
}
