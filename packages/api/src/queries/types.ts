import type { Position } from "@contrail-es/event";
import type { LiveOptions, ProjectionDefinition } from "@contrail-es/projection";
import type { InputOf, OutputOf, Schema, WaitOptions } from "@contrail-es/runtime";
import type { Caller } from "../caller.js";

/** What the functions of a named query get beside its input or document. */
export interface QueryContext<Who = unknown> {
  /** Who asks, as the query's `caller` schema gave it. */
  readonly caller: Who;
}

/** Which documents a named query gives, and in which order. */
export type QuerySelection<Document = unknown> = Pick<LiveOptions<Document>, "where" | "orderBy">;

/** What `defineQuery` takes. */
export interface QuerySpec<
  Name extends string,
  Input extends Schema,
  Document,
  Value,
  CallerSchema extends Schema | undefined,
  Selection = QuerySelection<Document>,
> {
  /** Names the query in its URL. Its cursors are good for no other name. */
  readonly name: Name;
  readonly input: Input;
  /** Who may ask. Without it, `query` and `select` get no caller. */
  readonly caller?: CallerSchema;
  /** The view must be running in the app that answers. */
  readonly view: ProjectionDefinition<Document>;
  /** Builds the filter and the order. It runs for each page, and each time that a live query is authorized again. */
  readonly query: (
    input: OutputOf<Input>,
    context: QueryContext<Caller<CallerSchema>>,
  ) => Selection | Promise<Selection>;
  /** What the caller gets as each document's value. Without it, the whole document. The key is always given. */
  readonly select?: (document: NoInfer<Document>, context: QueryContext<Caller<CallerSchema>>) => Value;
  /** The largest `limit` that a caller may ask for: at most 10,000. Defaults to 1,000. */
  readonly maxLimit?: number | undefined;
}

/** A named query, as `defineQuery` returns it. `Value` is what a caller gets of each document. */
export interface QueryDefinition<
  Name extends string = string,
  Input extends Schema = Schema,
  Value = unknown,
  CallerSchema extends Schema | undefined = Schema | undefined,
> {
  readonly name: Name;
  readonly input: Input;
  readonly caller: CallerSchema;
  readonly view: ProjectionDefinition;
  /** Only for the compiler, which infers a client's types from it. It is absent at run time. */
  readonly "~types"?: { readonly input: InputOf<Input>; readonly value: Value };
}

/** The options of `app.live`, but for the caller. */
export interface NamedLiveOptions extends WaitOptions {
  /** From 1 to the query's `maxLimit`. Defaults to 100, or to `maxLimit` if that is less. */
  readonly limit?: number | undefined;
  /** Waits until the view has every event up to this position, so that you read your own write. */
  readonly after?: Position | undefined;
}

/** The options of `app.query`, but for the caller. */
export interface NamedQueryOptions extends NamedLiveOptions {
  /** From the page before. */
  readonly cursor?: string | undefined;
}
