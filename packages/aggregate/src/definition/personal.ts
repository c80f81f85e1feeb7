import {
  ContrailError,
  checkFunction,
  checkOptions,
  checkSchema,
  formatValue,
  type InputOf,
  invalidInput,
  type OutputOf,
  type Schema,
} from "@contrail-es/runtime";
import type { Forgotten } from "@contrail-es/store";

const PERSONAL = Symbol.for("contrail.personal");

/** Which fields of an event are one person's. */
export interface PersonalFields {
  readonly fields: readonly string[];
  readonly subject: (event: { readonly aggregateId: string; readonly data: unknown }) => unknown;
}

/** Data in which some fields may have been forgotten. */
export type Forgettable<Data, Field> = { [Key in keyof Data]: Key extends Field ? Data[Key] | Forgotten : Data[Key] };

/**
 * Marks fields of an event as one person's. They are stored encrypted with that person's key, and read as `Forgotten`
 * after `app.forget`. Wrap the result again for the fields of a second person.
 *
 * @example
 * ```ts
 * import { personal } from "contrail-es";
 * import { z } from "zod";
 *
 * export const OrderPlaced = personal(z.object({ customerId: z.string(), address: z.string() }), {
 *   fields: ["address"],
 *   subject: ({ data }) => data.customerId,
 * });
 * ```
 */
export function personal<S extends Schema<unknown, object>, const Field extends keyof OutputOf<S> & string>(
  schema: S,
  options: {
    readonly fields: readonly Field[];
    /** Whose they are: what `app.forget` will be given. Defaults to the aggregate's id. */
    readonly subject?: ((event: { readonly aggregateId: string; readonly data: OutputOf<S> }) => string) | undefined;
  },
): Schema<InputOf<S>, Forgettable<OutputOf<S>, Field>> {
  checkSchema("The schema given to personal", schema);
  checkOptions("personal", options, ["fields", "subject"]);
  const { fields, subject = ({ aggregateId }) => aggregateId } = options;
  if (!Array.isArray(fields) || fields.length === 0 || !fields.every((field) => typeof field === "string")) {
    throw invalidInput("fields", "an array of one or more names", fields);
  }
  checkFunction("subject", subject);
  const groups = [...personalFieldsOf(schema), { fields: [...fields], subject }];
  const twice = groups.flatMap((group) => group.fields).find((field, index, all) => all.indexOf(field) < index);
  if (twice !== undefined)
    throw new ContrailError("INVALID_INPUT", `${formatValue(twice)} is marked as personal twice.`);
  return { "~standard": schema["~standard"], [PERSONAL]: groups } as unknown as Schema<InputOf<S>, never>;
}

/** The fields that `personal` has marked on a schema. */
export function personalFieldsOf(schema: Schema): readonly PersonalFields[] {
  return (schema as { [PERSONAL]?: readonly PersonalFields[] })[PERSONAL] ?? [];
}
