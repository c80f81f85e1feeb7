import { ContrailError, formatValue } from "../errors/contrail-error.js";
import { LIMITS } from "../limits.js";
import { checkFunction, checkName, checkObject } from "./input.js";
import { checkSchema, type InputOf, type Schema } from "./schema.js";

/** Schemas by the name of their event, command or message. */
export type Schemas = Readonly<Record<string, Schema>>;

/** The arguments that follow a name: an input, which may be left out where its schema takes `undefined`, and more. */
export type InputArguments<S extends Schema, Rest extends unknown[] = []> =
  undefined extends InputOf<S> ? [input?: InputOf<S>, ...rest: Partial<Rest>] : [input: InputOf<S>, ...rest: Rest];

/** Each name in `schemas` with its schema and its function. Neither may have a name that the other lacks. */
export function matchHandlersToSchemas<Handler>(
  schemas: Schemas,
  schemasName: string,
  handlers: unknown,
  handlersName: string,
  of: string,
): [string, Schema, Handler][] {
  const byName = new Map(entriesFor(schemas, schemasName, handlers, handlersName, of));
  return Object.entries(schemas).map(([name, schema]) => {
    checkName(`A name in ${schemasName} ${of}`, name, LIMITS.eventTypeBytes);
    checkSchema(`${schemasName}.${name} ${of}`, schema);
    checkFunction(`${handlersName}.${name} ${of}`, byName.get(name));
    return [name, schema, byName.get(name) as Handler];
  });
}

/** The entries of `byName`, which must have no name that `schemas` lacks. */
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
  const stray = entries.find(([name]) => !Object.hasOwn(schemas, name));
  if (!stray) return entries;
  throw new ContrailError(
    "INVALID_INPUT",
    `${what} ${of} has ${formatValue(stray[0])}, which is not in its ${schemasName}.`,
  );
}
