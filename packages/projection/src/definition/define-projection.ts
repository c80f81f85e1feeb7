import type { AggregateDefinition } from "@contrail-es/aggregate";
import { type FieldName, indexesFrom, type Where } from "@contrail-es/query";
import { checkFunction, checkInteger, checkOptions, invalidInput, type WithLiterals } from "@contrail-es/runtime";
import {
  checkSubscriptionName,
  type EventFrom,
  type EventOfType,
  handlersFrom,
  sourceFrom,
} from "@contrail-es/subscription";
import type { WithKnownFields } from "../view.js";
import type { CompiledProjection } from "./compiled-projection.js";

/** What `defineProjection` takes. For a `key` that may give `{ where }`, pass `{ where: Where<Document> }` as `Matches`. */
export interface ProjectionSpec<
  From extends readonly AggregateDefinition[],
  Document,
  Handled extends EventFrom<From>["type"],
  Matches = never,
  NextDocument = Document,
> {
  /** Processes that use one name and version share one view. */
  readonly name: string;
  /** Raise it when the documents change: the new version is built beside the old. Defaults to 1. */
  readonly version?: number;
  /** The aggregates whose events to read. */
  readonly from: From;
  /**
   * The key of the document that an event changes: any string, several, or `undefined` for none. With `{ where }`, the
   * event changes each document that matches just before it.
   */
  readonly key: (event: NoInfer<EventOfType<From, Handled>>) => string | readonly string[] | Matches | undefined;
  /** A document before its first event, and after it was deleted. If you use `key`, annotate it, or no type is inferred. */
  readonly initial: (key: string) => Document;
  /** For each event type of interest, the document after it, or `null` to delete it. It must have no side effects. */
  readonly on: {
    readonly [Type in Handled]: NoInfer<
      (document: Document, event: EventOfType<From, Type>, key: string) => NextDocument | null
    >;
  };
  /**
   * The fields that queries filter and sort by, as in `[["tenant", "created"], ["tags"]]`. An index changes the speed of
   * a query, but never its answer, so to add one needs no new `version`.
   */
  readonly indexes?: NoInfer<readonly (readonly FieldName<Document>[])[]> | undefined;
}

/**
 * The parts that a spec must have: a view that only runs SQL has none of `key`, `initial` and `on`. An overload for such
 * views would make the compiler widen the literals that a handler without parameters returns.
 */
export type RequiredParts<Document, Handled> = [unknown, Handled] extends [Document, never]
  ? Record<"name" | "from", NonNullable<unknown>>
  : Record<"name" | "from" | "key" | "initial" | "on", NonNullable<unknown>>;

/** A projection, as `defineProjection` returns it. Without type arguments it stands for any projection. */
export interface ProjectionDefinition<
  Document = unknown,
  From extends readonly AggregateDefinition[] = readonly AggregateDefinition[],
> {
  readonly name: string;
  readonly version: number;
  readonly from: From;
  readonly initial: (key: string) => Document;
}

const COMPILED = Symbol.for("contrail.projection");

type AnySpec = ProjectionSpec<readonly AggregateDefinition[], unknown, never>;

const NO_DOCUMENTS = { key: () => undefined, initial: () => undefined, on: {} };

/**
 * Defines a projection: how events become documents that can be looked up and queried. `app.project` runs it. For a view
 * that only runs your own SQL in `inTransaction`, leave out `key`, `initial` and `on`.
 *
 * @example
 * ```ts
 * import { defineAggregate, defineProjection } from "contrail-es";
 * import { z } from "zod";
 *
 * const Account = defineAggregate({
 *   name: "account",
 *   events: { Deposited: z.number() },
 *   commands: { deposit: z.number() },
 *   initial: () => 0,
 *   evolve: { Deposited: (balance, { data }) => balance + data },
 *   decide: { deposit: (_balance, data) => [{ type: "Deposited", data }] },
 * });
 *
 * export const Balances = defineProjection({
 *   name: "balances",
 *   from: [Account],
 *   key: (event) => event.aggregateId,
 *   initial: () => ({ total: 0 }),
 *   on: { Deposited: ({ total }, { data }) => ({ total: total + data }) },
 * });
 * ```
 */
export function defineProjection<
  const From extends readonly AggregateDefinition[],
  Document,
  Handled extends EventFrom<From>["type"] = never,
  // What `key` gives. The compiler lets a function return extra fields, so a misspelt one shows only if this is inferred.
  const Target extends string | readonly string[] | { readonly where: Where<Document> } | undefined = {
    readonly where: Where<Document>;
  },
>(
  spec: Partial<ProjectionSpec<From, Document, Handled, Target, WithLiterals<Document>>> &
    NoInfer<RequiredParts<Document, Handled> & WithKnownFields<Target, Document>>,
): ProjectionDefinition<Document, From>;
export function defineProjection(given: object): ProjectionDefinition {
  const spec = given as AnySpec;
  checkOptions("defineProjection", spec, ["name", "version", "from", "key", "initial", "on", "indexes"]);
  const { name, version = 1, from } = spec;
  const sqlOnly = [spec.key, spec.initial, spec.on, spec.indexes].every((part) => part === undefined);
  const { key, initial, on: handlers } = sqlOnly ? NO_DOCUMENTS : spec;
  checkSubscriptionName(name);
  checkInteger("version", version, 1, 2 ** 31 - 1);
  checkFunction("key", key);
  checkFunction("initial", initial);
  const source = sourceFrom(from);
  const on = handlersFrom("on", handlers, source);
  const projection = { name, source, key, initial, on, indexes: indexesFrom(spec.indexes), sqlOnly };
  return Object.freeze(Object.defineProperty({ name, version, from, initial }, COMPILED, { value: projection }));
}

/** The compiled form of a definition. Refuses anything that `defineProjection` did not return. */
export function compiledProjectionOf(definition: unknown): CompiledProjection {
  const projection = (definition as { [COMPILED]?: CompiledProjection } | undefined)?.[COMPILED];
  if (!projection) throw invalidInput("The projection", "a result of defineProjection", definition);
  return projection;
}
