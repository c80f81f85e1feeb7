import type { Rejection } from "@contrail-es/aggregate";
import {
  checkFunction,
  checkName,
  checkObject,
  checkOptions,
  checkSchema,
  formatValue,
  invalidInput,
  MAX_SCHEMA_NAME_BYTES,
  type OutputOf,
  type Schema,
  type Schemas,
} from "@contrail-es/runtime";
import type { OperationDefinition, OperationSpec } from "./types.js";

/** An operation's definition, checked. */
export interface CompiledOperation extends OperationSpec<string, Schema, unknown, Schema | undefined, Schemas> {
  readonly caller: Schema | undefined;
}

const SPEC = Symbol.for("contrail.operation");

/**
 * Defines an operation: a named transaction with a typed input and caller. `app.run` runs it, and `createHandler` serves it.
 *
 * @example
 * ```ts
 * import { type AggregateDefinition, defineOperation } from "contrail-es";
 * import { z } from "zod";
 * declare const Course: AggregateDefinition;
 *
 * export const Book = defineOperation({
 *   name: "book",
 *   caller: z.object({ id: z.string(), tenant: z.string() }),
 *   input: z.object({ course: z.string() }),
 *   async run(tx, { course }, { caller }) {
 *     const { version } = await tx.execute(Course, `${caller.tenant}:${course}`, "takeSeat", { student: caller.id });
 *     return { version };
 *   },
 * });
 * ```
 */
export function defineOperation<
  const Name extends string,
  Input extends Schema,
  Result,
  CallerSchema extends Schema | undefined = undefined,
  Rejections extends Schemas = Record<never, never>,
>(
  spec: OperationSpec<Name, Input, Result, CallerSchema, Rejections>,
): OperationDefinition<
  Name,
  Input,
  Exclude<Result, Rejection>,
  NoInfer<CallerSchema>,
  {
    [Reason in keyof Rejections & string]: { readonly reason: Reason; readonly details: OutputOf<Rejections[Reason]> };
  }[keyof Rejections & string]
>;
export function defineOperation(given: object): OperationDefinition {
  checkOptions("defineOperation", given, ["name", "input", "caller", "rejections", "run"]);
  const { name, input, caller, rejections, run } = given as CompiledOperation;
  checkName("The name of an operation", name, MAX_SCHEMA_NAME_BYTES);
  // A URL drops these segments, even if they are percent-encoded.
  if (name === "." || name === "..") throw invalidInput("The name of an operation", "fit for a URL's path", name);
  const of = `of operation ${formatValue(name)}`;
  checkSchema(`input ${of}`, input);
  // An import cycle gives `caller: undefined`, which must not open the operation to everyone.
  if ("caller" in given) checkSchema(`caller ${of}`, caller);
  checkFunction(`run ${of}`, run);
  if (rejections !== undefined) checkObject(`rejections ${of}`, rejections);
  for (const [reason, schema] of Object.entries(rejections ?? {})) checkSchema(`rejections.${reason} ${of}`, schema);
  const spec = { name, input, caller, rejections, run };
  return Object.freeze(Object.defineProperty({ name, input, caller }, SPEC, { value: spec }));
}

/** The checked form of a definition. Refuses anything that `defineOperation` did not return. */
export function compiledOperationOf(definition: unknown): CompiledOperation {
  const spec = (definition as { [SPEC]?: CompiledOperation } | undefined)?.[SPEC];
  if (!spec) throw invalidInput("The operation", "a result of defineOperation", definition);
  return spec;
}
