import { ContrailError } from "../errors/contrail-error.js";
import { formatValue } from "../errors/describe.js";
import { checkFunction, checkName, checkObject } from "./input.js";
import { checkSchema, type InputOf, type Schema } from "./schema.js";

/** The most bytes in the name that a definition gives to a schema. Raising it is safe, lowering it breaks programs. */
export const MAX_SCHEMA_NAME_BYTES = 256;

/** Schemas by the name of what each one validates. */
export type Schemas = Readonly<Record<string, Schema>>;

/** The arguments that follow a name: an input, which may be left out where its schema takes `undefined`, and more. */
export type InputArguments<S extends Schema, Rest extends unknown[] = []> =
  undefined extends InputOf<S> ? [input?: InputOf<S>, ...rest: Partial<Rest>] : [input: InputOf<S>, ...rest: Rest];

/**
 * Pairs each name in `schemas` with its schema and its handler, and refuses a name that only one side has. `of` names
 * the definition for messages, such as `of "account"`.
 */
export function matchHandlersToSchemas<Handler>(
  schemas: Schemas,
  schemasName: string,
  handlers: unknown,
  handlersName: string,
  of: string,
): [string, Schema, Handler][] {
  const byName = new Map(entriesFor(schemas, schemasName, handlers, handlersName, of));
  return Object.entries(schemas).map(([name, schema]) => {
    checkName(`A name in ${schemasName} ${of}`, name, MAX_SCHEMA_NAME_BYTES);
    checkSchema(`${schemasName}.${name} ${of}`, schema);
    checkFunction(`${handlersName}.${name} ${of}`, byName.get(name));
    return [name, schema, byName.get(name) as Handler];
  });
}

/** The entries of `byName`. Refuses a name that `schemas` lacks. */
export function entriesFor(
  schemas: Schemas,
  schemasName: string,
  byName: unknown,
  what: string,
  of: string,
): [string, unknown][] {
  checkObject(`${schemasName} ${of}`, schemas);
  checkObject(`${what} ${of}`, byName);
  const entries = Object.entries(byName);
  const unknownEntry = entries.find(([name]) => !Object.hasOwn(schemas, name));
  if (!unknownEntry) return entries;
  throw new ContrailError(
    "INVALID_INPUT",
    `${what} ${of} has ${formatValue(unknownEntry[0])}, which is not in its ${schemasName}.`,
  );
}
