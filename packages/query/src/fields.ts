import { invalidInput, kindOf } from "@contrail-es/runtime";
import { type Forgotten, isForgotten } from "@contrail-es/store";

/** A field of a document, as the names that lead to it: `["address", "city"]`. */
export type Field = readonly string[];

/** Values whose insides are not fields. */
type Leaf = Date | Uint8Array | Forgotten | readonly unknown[] | ReadonlySet<unknown> | ReadonlyMap<unknown, unknown>;

/** The names of a document's fields, such as `"title"` and `"address.city"`, down to six levels. */
export type FieldName<Document, Above extends unknown[] = []> = unknown extends Document
  ? string
  : Document extends Leaf
    ? never
    : Document extends object
      ? {
          [Name in keyof Document & (string | number)]-?: `${Name}` extends `${string}.${string}`
            ? never
            : Above["length"] extends 5
              ? `${Name}`
              : `${Name}` | `${Name}.${FieldName<Document[Name], [...Above, Name]>}`;
        }[keyof Document & (string | number)]
      : never;

/** The type of the field with this name. */
export type FieldType<Document, Name> = unknown extends Document
  ? unknown
  : Document extends Leaf
    ? never
    : Document extends object
      ? Name extends `${infer First}.${infer Rest}`
        ? FieldType<FieldType<Document, First>, Rest>
        : Name extends keyof Document
          ? Document[Name]
          : Name extends `${infer Index extends keyof Document & number}`
            ? Document[Index]
            : never
      : never;

/** Takes the name of a field apart at its dots. */
export function fieldFrom(what: string, name: unknown): Field {
  if (typeof name !== "string") throw invalidInput(what, "the name of a field", name);
  return name.includes(".") ? name.split(".") : [name];
}

/** The reverse of `fieldFrom`. */
export function nameOf(field: Field): string {
  return field.join(".");
}

/** Whether two fields are the same. */
export function isSameField(a: Field, b: Field): boolean {
  return a.length === b.length && a.every((name, at) => name === b[at]);
}

/** The value of a field, or `undefined` if it is missing or forgotten. Only plain objects have fields. */
export function readField(document: unknown, field: Field): unknown {
  let value = document;
  for (let at = 0; at < field.length; at++) {
    const name = field[at] as string;
    if (typeof value !== "object" || value === null || !Object.hasOwn(value, name)) return undefined;
    if (kindOf(value) !== "object" || isForgotten(value)) return undefined;
    value = (value as Record<string, unknown>)[name];
  }
  return isForgotten(value) ? undefined : value;
}

/** The elements of an array or a set. Any other value has none. */
export function elementsOf(value: unknown): Iterable<unknown> | undefined {
  if (typeof value !== "object" || value === null) return undefined;
  return Array.isArray(value) || kindOf(value) === "set" ? (value as Iterable<unknown>) : undefined;
}
