import { type AllowedRejection, checkRejectionSchemas, type Rejecting, type Rejection } from "@contrail-es/aggregate";
import {
  checkFunction,
  checkOptions,
  checkSchema,
  formatValue,
  invalidInput,
  type OutputOf,
  type Schema,
  type Schemas,
} from "@contrail-es/runtime";
import { checkDefinitionName } from "../check-definition-name.js";
import { joinRejections, type OperationRejections } from "./rejections.js";
import type { OperationDefinition, OperationSpec } from "./types.js";

type AnySpec = OperationSpec<string, Schema, unknown, Schema | undefined, Schemas, Rejecting>;

// Neither of the next two types is exported, so that the declarations of users' operations spell them out.

/** The schemas of all these sets by reason. A set that takes any reason is left out, unless there is no other. */
type JoinedRejections<
  Own extends Schemas,
  From extends Rejecting,
  Sets = Own | NonNullable<From["rejections"]>,
  Reasons extends string = Sets extends unknown ? (string extends keyof Sets ? never : keyof Sets & string) : never,
> = [Reasons] extends [never]
  ? Schemas
  : {
      readonly [Reason in Reasons]: Sets extends unknown
        ? string extends keyof Sets
          ? never
          : Extract<Sets[Reason & keyof Sets], Schema>
        : never;
    };

/** Each of these reasons with its details, as a union. */
type ReasonsWithDetails<Rejections extends Schemas> = {
  [Reason in keyof Rejections & string]: { readonly reason: Reason; readonly details: OutputOf<Rejections[Reason]> };
}[keyof Rejections & string];

/** An operation's definition, checked. */
export interface CompiledOperation extends Pick<AnySpec, "name" | "input" | "run"> {
  readonly caller: Schema | undefined;
  readonly rejections: OperationRejections;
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
  Rejections extends Schemas = Schemas,
  From extends Rejecting = never,
>(
  // The second part refuses a `run` that returns an undeclared rejection, which `Result` would otherwise take in.
  spec: OperationSpec<Name, Input, Result, CallerSchema, Rejections, From> &
    NoInfer<
      [Extract<Result, Rejection>] extends [AllowedRejection<Rejections>]
        ? unknown
        : { readonly runMustRejectOnlyWith: keyof Rejections }
    >,
): OperationDefinition<
  Name,
  Input,
  Exclude<Result, Rejection>,
  NoInfer<CallerSchema>,
  JoinedRejections<Rejections, From>,
  ReasonsWithDetails<JoinedRejections<Rejections, From>>
>;
export function defineOperation(given: object): OperationDefinition {
  checkOptions("defineOperation", given, ["name", "input", "caller", "rejections", "rejectionsFrom", "run"]);
  const { name, input, caller, rejections: own, rejectionsFrom, run } = given as AnySpec;
  checkDefinitionName("The name of an operation", name);
  const of = `of operation ${formatValue(name)}`;
  checkSchema(`input ${of}`, input);
  // An import cycle gives `caller: undefined`, which must not open the operation to everyone.
  if ("caller" in given) checkSchema(`caller ${of}`, caller);
  checkFunction(`run ${of}`, run);
  checkRejectionSchemas(own, of);
  const rejections = joinRejections({ name, rejections: own }, rejectionsFrom);
  const compiled: CompiledOperation = { name, input, caller, rejections, run };
  const definition = { name, input, caller, rejections: rejections.all, rejectionsFrom: rejections.from };
  return Object.freeze(Object.defineProperty(definition, SPEC, { value: compiled }));
}

/** The checked form of a definition. Refuses anything that `defineOperation` did not return. */
export function compiledOperationOf(definition: unknown): CompiledOperation {
  const spec = (definition as { [SPEC]?: CompiledOperation } | undefined)?.[SPEC];
  if (!spec) throw invalidInput("The operation", "a result of defineOperation", definition);
  return spec;
}
