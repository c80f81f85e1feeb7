import { compiledProjectionOf, type UnknownFields } from "@contrail-es/projection";
import {
  checkFunction,
  checkInteger,
  checkOptions,
  checkSchema,
  formatValue,
  invalidInput,
  type Schema,
} from "@contrail-es/runtime";
import { checkDefinitionName } from "../check-definition-name.js";
import type { QueryDefinition, QuerySelection, QuerySpec } from "./types.js";

/** A checked spec, with its defaults. */
export interface CompiledQuery extends QuerySpec<string, Schema, unknown, unknown, Schema | undefined> {
  readonly caller: Schema | undefined;
  readonly maxLimit: number;
  readonly defaultLimit: number;
}

const COMPILED = Symbol.for("contrail.query");

/**
 * Defines a named query: what a caller may see of a view. `app.query` and `app.live` run it, and `createHandler` serves it.
 *
 * @example
 * ```ts
 * import { defineQuery, type ProjectionDefinition } from "contrail-es";
 * import { z } from "zod";
 * declare const Courses: ProjectionDefinition<{ tenant: string; teacher: string; free: number; created: Date }>;
 *
 * export const OpenCourses = defineQuery({
 *   name: "openCourses",
 *   caller: z.object({ tenant: z.string() }),
 *   input: z.object({ teacher: z.string() }),
 *   view: Courses,
 *   query: ({ teacher }, { caller }) => ({ where: { tenant: caller.tenant, teacher }, orderBy: { created: "desc" } }),
 *   select: ({ free }) => ({ free }),
 * });
 * ```
 */
export function defineQuery<
  const Name extends string,
  Input extends Schema,
  Document,
  Selection extends QuerySelection<Document>,
  Value = Document,
  CallerSchema extends Schema | undefined = undefined,
>(
  spec: QuerySpec<Name, Input, Document, Value, CallerSchema, Selection> &
    // TypeScript itself does not look for unknown fields in what a function returns.
    NoInfer<
      [UnknownFields<Selection, Document>] extends [never]
        ? unknown
        : { readonly noSuchField: UnknownFields<Selection, Document> }
    >,
): QueryDefinition<Name, Input, NoInfer<Value>, NoInfer<CallerSchema>>;
export function defineQuery(given: object): QueryDefinition {
  checkOptions("defineQuery", given, ["name", "input", "caller", "view", "query", "select", "maxLimit"]);
  const { name, input, caller, view, query, select, maxLimit = 1_000 } = given as CompiledQuery;
  checkDefinitionName("The name of a query", name);
  const of = `of query ${formatValue(name)}`;
  checkSchema(`input ${of}`, input);
  // An import cycle gives `undefined`, which must neither open the query to everyone nor show whole documents.
  if ("caller" in given) checkSchema(`caller ${of}`, caller);
  if ("select" in given) checkFunction(`select ${of}`, select);
  checkFunction(`query ${of}`, query);
  checkInteger(`maxLimit ${of}`, maxLimit, 1, 10_000);
  if (compiledProjectionOf(view).sqlOnly) throw invalidInput(`view ${of}`, "a view that keeps documents", view.name);
  const compiled = { name, input, caller, view, query, select, maxLimit, defaultLimit: Math.min(100, maxLimit) };
  return Object.freeze(Object.defineProperty({ name, input, caller, view }, COMPILED, { value: compiled }));
}

/** Refuses anything that `defineQuery` did not return. */
export function compiledQueryOf(definition: unknown): CompiledQuery {
  const compiled = (definition as { [COMPILED]?: CompiledQuery } | undefined)?.[COMPILED];
  if (!compiled) throw invalidInput("The query", "a result of defineQuery", definition);
  return compiled;
}
