import type { AggregateDefinition, EventOf } from "@contrail-es/aggregate";
import type { Position, RecordedEvent } from "@contrail-es/event";
import type { Middleware, WaitOptions } from "@contrail-es/runtime";

/** Any event of the aggregates in a `from`. */
export type EventFrom<From extends readonly AggregateDefinition[]> = EventOf<From[number]>;

/** The events of the aggregates in a `from` that have this type. */
export type EventOfType<From extends readonly AggregateDefinition[], Type> = Extract<
  EventFrom<From>,
  { readonly type: Type }
>;

/** A place to read from: after a position, or from the first event whose `time` is `since` or later. */
export type StartAt = "beginning" | "now" | { readonly after: Position } | { readonly since: Date };

/** What a handler gets besides its events. */
export interface HandlerContext {
  readonly subscription: string;
  readonly partition: number;
  /** From 1. It starts again when another process takes over. */
  readonly attempt: number;
  /** Aborts when this process has lost the partition, or when a stop has run out of time. */
  readonly signal: AbortSignal;
}

/** Wraps each call of a handler. `events` holds one event, or a batch. */
export type HandlerMiddleware<Event = RecordedEvent> = Middleware<
  HandlerContext & { readonly events: readonly Event[] }
>;

/** What `onError` gets to see. */
export interface HandlerFailure<Event = RecordedEvent> {
  readonly subscription: string;
  readonly partition: number;
  readonly position: Position;
  /** `undefined` if the failure is that it could not be read. Of a retired event, the first part that was due here. */
  readonly event: Event | undefined;
  readonly error: unknown;
  readonly attempt: number;
}

/** The options that subscriptions, views and workflows share. */
export interface DeliveryOptions<Event = RecordedEvent> extends WaitOptions {
  /** How many parts may run side by side, from 1 to 64. It is fixed on first use, and defaults to 1. */
  readonly partitions?: number | undefined;
  /**
   * Says what to do with an event that failed: `"retry"` it, which blocks its partition and is the default, `"skip"`
   * it, or `"park"` it as a dead letter.
   */
  readonly onError?:
    | ((failure: HandlerFailure<Event>) => ErrorAction | undefined | Promise<ErrorAction | undefined>)
    | undefined;
  /** The pauses between attempts, which double with jitter. They default to 100 ms and 30 seconds. */
  readonly backoff?: { readonly firstDelayMs?: number; readonly maxDelayMs?: number } | undefined;
}

/** What to do with an event that failed. */
export type ErrorAction = "retry" | "skip" | "park";

/** What `app.subscribe` takes. Give `on` or `onBatch`. */
export interface SubscribeOptions<From extends readonly AggregateDefinition[]>
  extends DeliveryOptions<EventFrom<From>> {
  /** Processes that use one name share one checkpoint. */
  readonly name: string;
  /** The aggregates whose events to read. */
  readonly from: From;
  /** A handler for each event type of interest. Each event comes at least once, in order. */
  readonly on?: NoInfer<{
    readonly [Type in EventFrom<From>["type"]]?: (event: EventOfType<From, Type>, context: HandlerContext) => unknown;
  }>;
  /** One handler for runs of events of every type. A batch that fails is tried again in halves. */
  readonly onBatch?: NoInfer<(events: readonly EventFrom<From>[], context: HandlerContext) => unknown>;
  /** The most events in a batch, unless one retired event has more parts. Defaults to 500. */
  readonly batchSize?: number | undefined;
  /** Wraps each call of a handler. The first is outermost. */
  readonly middleware?: NoInfer<readonly HandlerMiddleware<EventFrom<From>>[]> | undefined;
  /** Where to begin if the name is new. Defaults to `"beginning"`. */
  readonly start?: StartAt | undefined;
  /** Raise it when `from` or the handled types change. The checkpoint stays, and only the newest running version works. */
  readonly version?: number | undefined;
  /** Says that this is a rollback from that higher version, whose events it may then pass over. Otherwise it waits for it. */
  readonly rollbackFrom?: number | undefined;
}

/** The last thing that went wrong in a partition. */
export interface ReportedError {
  readonly message: string;
  /** The `code` of the error, if it had one. */
  readonly code?: string | undefined;
  readonly position?: Position | undefined;
  readonly attempts: number;
  readonly at: Date;
}

/** How a partition, or a whole subscription, is doing. */
export interface SubscriptionProgress {
  /** `"waiting"`: no process runs it. `"blocked"`: it is retrying after `lastError`, or a handler is stuck. */
  readonly state: "running" | "waiting" | "blocked" | "paused";
  /** Everything up to here has been dealt with. */
  readonly position: Position;
  /** How many commits the log is ahead, of all aggregate types. Those that a rebuild holds in memory do not count. */
  readonly lag: number;
  /** The process that runs it, as host, process id and app. */
  readonly owner: string | undefined;
  readonly lastError: ReportedError | undefined;
}

/** How a subscription or view is doing: its worst partition, and each of them. */
export interface SubscriptionStatus extends SubscriptionProgress {
  /** A view's is its name and version, as in `balances@2`. */
  readonly name: string;
  readonly kind: "subscription" | "view" | "workflow";
  /** The share of the log that it has passed, from 0 to 1. */
  readonly progress: number;
  readonly partitions: readonly SubscriptionProgress[];
}

/** An event that was parked. The event itself stays in the log. */
export interface DeadLetter {
  /** Letters sort by it, in log order. */
  readonly id: string;
  readonly position: Position;
  readonly partition: number;
  readonly aggregateType: string;
  readonly aggregateId: string;
  /** Absent if the commit could not be read. */
  readonly eventId?: string | undefined;
  readonly eventType?: string | undefined;
  /** The message of its last failure. */
  readonly error: string;
  readonly attempts: number;
  readonly parkedAt: Date;
}

/** The parked events of a subscription or view. */
export interface DeadLetters {
  /**
   * The oldest letters, or those `after` an id: up to `limit`, which defaults to 1,000.
   *
   * @example
   * ```ts
   * declare const mailer: import("contrail-es").Subscription;
   * for (const { id, error } of await mailer.deadLetters.list({ limit: 10 })) console.log(id, error);
   * ```
   */
  list(
    options?: WaitOptions & { readonly after?: string | undefined; readonly limit?: number | undefined },
  ): Promise<DeadLetter[]>;
  /**
   * Has the active process handle the event again. True if that worked and the letter is gone; else it stays, and its
   * `error` says why. A view or workflow gives the result of log order. Where it cannot, because later events have run
   * SQL or sent commands, it refuses, unless `outOfOrder` is set.
   *
   * @example
   * ```ts
   * declare const mailer: import("contrail-es").Subscription;
   * const [oldest] = await mailer.deadLetters.list();
   * if (oldest && !(await mailer.deadLetters.retry(oldest.id))) console.log("It failed again.");
   * ```
   */
  retry(id: string, options?: WaitOptions & { readonly outOfOrder?: boolean | undefined }): Promise<boolean>;
  /**
   * Gives the event up for good.
   *
   * @example
   * ```ts
   * declare const mailer: import("contrail-es").Subscription;
   * for (const { id } of await mailer.deadLetters.list()) await mailer.deadLetters.discard(id);
   * ```
   */
  discard(id: string, options?: WaitOptions): Promise<void>;
}

/** The calls on a subscription or view that work from any process, whether or not it has the handlers. */
export interface SubscriptionControl {
  readonly name: string;
  readonly deadLetters: DeadLetters;
  /**
   * How far it has come, and what holds it up.
   *
   * @example
   * ```ts
   * declare const mailer: import("contrail-es").Subscription;
   * const { state, lag, lastError } = await mailer.status();
   * console.log(state, lag, lastError?.message);
   * ```
   */
  status(options?: WaitOptions): Promise<SubscriptionStatus>;
  /**
   * Resolves once every event up to `position` has been dealt with. Throws `TIMEOUT`, saying why, if that takes too long.
   *
   * @example
   * ```ts
   * declare const mailer: import("contrail-es").Subscription;
   * declare const position: import("contrail-es").Position;
   * await mailer.waitFor(position, { timeoutMs: 5_000 });
   * ```
   */
  waitFor(position: Position, options?: WaitOptions): Promise<void>;
  /**
   * Halts it in every process, until `resume`, and through restarts. Resolves once no handler runs.
   *
   * @example
   * ```ts
   * declare const mailer: import("contrail-es").Subscription;
   * await mailer.pause();
   * ```
   */
  pause(options?: WaitOptions): Promise<void>;
  /**
   * Ends a `pause`, in every process. `rollbackTo` also lets that version take over from a higher one that it waits for.
   *
   * @example
   * ```ts
   * declare const mailer: import("contrail-es").Subscription;
   * await mailer.resume();
   * ```
   */
  resume(options?: WaitOptions & { readonly rollbackTo?: number | undefined }): Promise<void>;
  /**
   * Moves it, back or forward: by default to the beginning. A view can go only there, and is built afresh. A workflow
   * can also go to `"first-start"`, where it first started.
   *
   * @example
   * ```ts
   * declare const mailer: import("contrail-es").Subscription;
   * await mailer.reset({ since: new Date("2026-01-01") });
   * ```
   */
  reset(to?: StartAt | "first-start", options?: WaitOptions): Promise<void>;
}

/** A subscription that this process runs. */
export interface Subscription extends SubscriptionControl, AsyncDisposable {
  /**
   * Ends it in this process: finishes the event in hand, saves the checkpoint and hands over to a standby.
   *
   * @example
   * ```ts
   * declare const mailer: import("contrail-es").Subscription;
   * await mailer.stop({ timeoutMs: 5_000 });
   * ```
   */
  stop(options?: WaitOptions): Promise<void>;
}

/** All the subscriptions and views of a namespace, wherever they run. */
export interface Subscriptions {
  /**
   * The status of each, workflows included.
   *
   * @example
   * ```ts
   * declare const app: import("contrail-es").App;
   * for (const { name, state, lag } of await app.subscriptions.list()) console.log(name, state, lag);
   * ```
   */
  list(options?: WaitOptions): Promise<SubscriptionStatus[]>;
  /**
   * One by the name in its status. A name that does not exist fails on first use.
   *
   * @example
   * ```ts
   * declare const app: import("contrail-es").App;
   * await app.subscriptions.get("balances@2").pause();
   * ```
   */
  get(name: string): SubscriptionControl;
  /**
   * Deletes a subscription's checkpoint and dead letters, or a view that is kept in KV. No process may be running it.
   *
   * @example
   * ```ts
   * declare const app: import("contrail-es").App;
   * await app.subscriptions.drop("old-mailer");
   * ```
   */
  drop(name: string, options?: WaitOptions): Promise<void>;
}
