import type { WaitOptions } from "@contrail-es/runtime/portable";
import type { ClientError } from "./errors.js";

/** The options of a client's `run`. */
export interface ClientRunOptions extends WaitOptions {
  /** Makes this call a repeat of an earlier one with the same key. By default each call has a new, random key. */
  readonly idempotencyKey?: string | undefined;
}

/** The options of a client's `query`. */
export interface ClientQueryOptions extends WaitOptions {
  /** The most documents on the page. */
  readonly limit?: number | undefined;
  /** From the page before. */
  readonly cursor?: string | undefined;
}

/** The options of a client's `live`. */
export interface ClientLiveOptions {
  /** The most documents on the page. */
  readonly limit?: number | undefined;
  /** When it aborts, the loop throws `ABORTED`. */
  readonly signal?: AbortSignal | undefined;
  /** Hears `retrying` at each failure that the client will retry, and `live` at the first page and after each recovery. */
  readonly onStatus?: ((status: "live" | "retrying", error: ClientError | undefined) => void) | undefined;
}

/** A page of a named query. */
export interface ClientPage<Value = unknown> {
  readonly documents: { readonly key: string; readonly value: Value }[];
  /** Pass it to `query` for the next page. It is `undefined` on the last. */
  readonly cursor: string | undefined;
}

/** The types of a handler's operations or queries, by name. */
type DefinitionsOf<Handler, Kind extends "operations" | "queries"> = Handler extends {
  readonly "~types"?: {
    readonly [K in Kind]: infer Definition extends { readonly name: string; readonly "~types"?: object };
  };
}
  ? { [Each in Definition as Each["name"]]: NonNullable<Each["~types"]> }
  : Record<never, never>;

type TypeOf<Types, Part extends string> = Types extends { readonly [K in Part]: infer Type } ? Type : never;

/** An input that may be `undefined` may be left out. */
type InputAndOptions<Types, Options> =
  undefined extends TypeOf<Types, "input">
    ? [input?: TypeOf<Types, "input">, options?: Options]
    : [input: TypeOf<Types, "input">, options?: Options];

/** Calls the operations and named queries of the handler with this type. It reads its own writes. */
export interface Client<Handler> {
  /**
   * Runs an operation, and gives its result. It repeats the request through outages, and the operation is stored once.
   *
   * @example
   * ```ts
   * declare const client: import("contrail-es/client").Client<import("contrail-es/http").ApiHandler>;
   * console.log(await client.run("book", { course: "c1" }));
   * ```
   */
  run<Name extends keyof DefinitionsOf<Handler, "operations"> & string>(
    name: Name,
    ...rest: InputAndOptions<DefinitionsOf<Handler, "operations">[Name], ClientRunOptions>
  ): Promise<TypeOf<DefinitionsOf<Handler, "operations">[Name], "result">>;
  /**
   * A page of a named query, which shows every operation that this client has run.
   *
   * @example
   * ```ts
   * declare const client: import("contrail-es/client").Client<import("contrail-es/http").ApiHandler>;
   * const { documents, cursor } = await client.query("openCourses", { teacher: "ada" }, { limit: 20 });
   * ```
   */
  query<Name extends keyof DefinitionsOf<Handler, "queries"> & string>(
    name: Name,
    ...rest: InputAndOptions<DefinitionsOf<Handler, "queries">[Name], ClientQueryOptions>
  ): Promise<ClientPage<TypeOf<DefinitionsOf<Handler, "queries">[Name], "value">>>;
  /**
   * The first page of a named query, and then that page again each time that it changes, until the loop is left. It
   * reconnects by itself, and a slow loop gets only the latest page.
   *
   * @example
   * ```ts
   * declare const client: import("contrail-es/client").Client<import("contrail-es/http").ApiHandler>;
   * for await (const { documents } of client.live("openCourses", { teacher: "ada" })) console.log(documents);
   * ```
   */
  live<Name extends keyof DefinitionsOf<Handler, "queries"> & string>(
    name: Name,
    ...rest: InputAndOptions<DefinitionsOf<Handler, "queries">[Name], ClientLiveOptions>
  ): AsyncIterable<ClientPage<TypeOf<DefinitionsOf<Handler, "queries">[Name], "value">>>;
  /**
   * Tells whether `error` is a rejection of this operation, which gives `reason` and `details` their declared types. If
   * the operation declares rejections, one with any other reason does not count.
   *
   * @example
   * ```ts
   * declare const client: import("contrail-es/client").Client<import("contrail-es/http").ApiHandler>;
   * declare const error: unknown;
   * if (client.isRejection(error, "book") && error.reason === "full") console.log(error.details);
   * ```
   */
  isRejection<Name extends keyof DefinitionsOf<Handler, "operations"> & string>(
    error: unknown,
    name: Name,
  ): error is ClientError & { readonly code: "REJECTED" } & OrAnyRejection<
      TypeOf<DefinitionsOf<Handler, "operations">[Name], "rejection">
    >;
}

/** An operation that declares no rejections may have any. */
type OrAnyRejection<Declared> = [Declared] extends [never] ? { readonly reason: string } : Declared;
