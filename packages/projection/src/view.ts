import type { AggregateDefinition } from "@contrail-es/aggregate";
import type { Position, ViewStorage } from "@contrail-es/event";
import type { FieldName, OrderBy, UnknownNames, Where } from "@contrail-es/query";
import type { WaitOptions } from "@contrail-es/runtime";
import type { DeliveryOptions, EventFrom, EventOfType, Subscription } from "@contrail-es/subscription";

/** The options of `app.project`. */
export interface ProjectOptions<From extends readonly AggregateDefinition[], StorageTransaction = never>
  extends DeliveryOptions<EventFrom<From>> {
  /** Where the documents go. Defaults to a NATS key-value bucket. */
  readonly storage?: ViewStorage<StorageTransaction> | undefined;
  /** Writes of your own, by event type, in the storage's transaction that holds the checkpoint: so, exactly once. */
  readonly inTransaction?: NoInfer<{
    readonly [Type in EventFrom<From>["type"]]?: (
      transaction: StorageTransaction,
      event: EventOfType<From, Type>,
    ) => unknown;
  }>;
  /** Runs in the first transaction of each build, before any event: the place to create or empty your own tables. */
  readonly onBuild?: NoInfer<(transaction: StorageTransaction) => unknown>;
  /**
   * The most memory that this process may spend on its copy of the view, from which it answers queries. Defaults to a
   * quarter of Node's heap limit. Only the default storage and `memoryViews()` make such a copy.
   */
  readonly maxCopyBytes?: number | undefined;
  /**
   * About how much memory the documents may take that a view has changed but not yet written, while it is far behind the
   * log. If they all fit, a rebuild writes each about once. Defaults to 64 MB, which the partitions share.
   */
  readonly maxRebuildBytes?: number | undefined;
}

/** The options of a read of a view. */
export interface ViewReadOptions extends WaitOptions {
  /** Waits until the view has every event up to this position, so that you read your own write. */
  readonly after?: Position | undefined;
}

/** The options of `View.list`. */
export interface ViewListOptions extends ViewReadOptions {
  /** From 1 to 10,000. Defaults to 1,000. */
  readonly limit?: number | undefined;
  /** From the page before. */
  readonly cursor?: string | undefined;
}

/** The options of `View.count`. */
export interface CountOptions<Document = unknown> extends ViewReadOptions {
  /** Which documents. Without it, all. */
  readonly where?: Where<Document> | undefined;
}

/** The options of `View.live`. */
export interface LiveOptions<Document = unknown> extends CountOptions<Document> {
  /** Without it, and among ties, documents go by key. */
  readonly orderBy?: OrderBy<Document> | undefined;
  /** From 1 to 10,000. Defaults to 1,000. */
  readonly limit?: number | undefined;
}

/** The options of `View.query`. */
export interface QueryOptions<Document = unknown> extends LiveOptions<Document> {
  /** From the page before, which had the same `orderBy`. */
  readonly cursor?: string | undefined;
}

/** Some of a view's documents. */
export interface Page<Document> {
  readonly documents: { readonly key: string; readonly value: Document }[];
  /** Pass it back for the next page. `undefined` on the last. */
  readonly cursor: string | undefined;
}

/** A document that was written. */
export interface ViewChange<Document> {
  readonly key: string;
  /** `undefined` if it was deleted. */
  readonly value: Document | undefined;
  /** The position of the last event in it. */
  readonly position: Position;
}

/** The fields that the options of a query name, and that the document lacks. */
export type UnknownFields<Given, Document> = Given extends unknown
  ? UnknownNames<Given[keyof Given & ("where" | "orderBy")], FieldName<Document>>
  : never;

/**
 * Infers the options that a query is given, and refuses them if they name a field that the document lacks. TypeScript
 * itself does so only for an object that is written in the call, not for one in a variable.
 */
export type WithKnownFields<Given, Document> = [UnknownFields<Given, Document>] extends [never]
  ? unknown
  : Given & { readonly noSuchField: UnknownFields<Given, Document> };

// The type parameters of `query`, `count` and `live` need not be given. `Of` keeps a `View<Course>` assignable to `View`.
/** The documents of a projection, kept up to date by this process or another. */
export interface View<Document = unknown> extends Subscription {
  /**
   * The document with this key, or `undefined`.
   *
   * @example
   * ```ts
   * declare const balances: import("contrail-es").View<{ total: number }>;
   * declare const position: import("contrail-es").Position;
   * const balance = await balances.get("ada", { after: position });
   * console.log(balance?.total);
   * ```
   */
  get(key: string, options?: ViewReadOptions): Promise<Document | undefined>;
  /**
   * A page of documents. Over all pages, each that exists throughout comes exactly once.
   *
   * @example
   * ```ts
   * declare const balances: import("contrail-es").View<{ total: number }>;
   * const first = await balances.list({ limit: 100 });
   * if (first.cursor) console.log(await balances.list({ limit: 100, cursor: first.cursor }));
   * ```
   */
  list(options?: ViewListOptions): Promise<Page<Document>>;
  /**
   * A page of the documents that match, in order. Over all pages, each that does not change meanwhile comes exactly once.
   *
   * @example
   * ```ts
   * declare const courses: import("contrail-es").View<{ teacher: string; free: number; created: Date }>;
   * const where = { teacher: "ada", free: { gt: 0 } };
   * const { documents, cursor } = await courses.query({ where, orderBy: { created: "desc" }, limit: 20 });
   * console.log(documents, cursor);
   * ```
   */
  query<Of extends Document = Document, Given = unknown>(
    options?: QueryOptions<NoInfer<Of>> & WithKnownFields<Given, NoInfer<Of>>,
  ): Promise<Page<Document>>;
  /**
   * How many documents match.
   *
   * @example
   * ```ts
   * declare const courses: import("contrail-es").View<{ free: number }>;
   * console.log(await courses.count({ where: { free: 0 } }));
   * ```
   */
  count<Of extends Document = Document, Given = unknown>(
    options?: CountOptions<NoInfer<Of>> & WithKnownFields<Given, NoInfer<Of>>,
  ): Promise<number>;
  /**
   * The first page of a query, and then that page again each time that it changes, until the loop is left or the view is
   * stopped. It waits through outages and rebuilds, and a slow loop gets only the latest page.
   *
   * @example
   * ```ts
   * declare const courses: import("contrail-es").View<{ teacher: string }>;
   * for await (const { documents } of courses.live({ where: { teacher: "ada" }, limit: 20 })) console.log(documents);
   * ```
   */
  live<Of extends Document = Document, Given = unknown>(
    options?: LiveOptions<NoInfer<Of>> & WithKnownFields<Given, NoInfer<Of>>,
  ): AsyncIterable<Page<Document>>;
  /**
   * Changes from now on, and with `existing` first what is already there, until the loop is left or the view is
   * stopped. Quick changes to one document may come as one.
   *
   * @example
   * ```ts
   * declare const balances: import("contrail-es").View<{ total: number }>;
   * for await (const { key, value } of balances.watch({ existing: true })) console.log(key, value?.total);
   * ```
   */
  watch(options?: WaitOptions & { readonly existing?: boolean | undefined }): AsyncIterable<ViewChange<Document>>;
  /**
   * Deletes another version of this view from the same storage. No process may be running that version.
   *
   * @example
   * ```ts
   * declare const balances: import("contrail-es").View<{ total: number }>;
   * await balances.dropVersion(1);
   * ```
   */
  dropVersion(version: number, options?: WaitOptions): Promise<void>;
}
