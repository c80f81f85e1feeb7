import type { NewEvent, Origin, Position, RecordedEvent } from "@contrail-es/event";
import type { WaitOptions } from "@contrail-es/runtime";

/** The options of `EventStore.append`. */
export interface AppendOptions extends Origin, WaitOptions {
  /** The version that the aggregate must be at. 0 means that it must not exist; `"any"` skips the check. */
  readonly expectedVersion: number | "any";
}

/** Where an append left its aggregate. */
export interface AppendResult {
  /** The version of the last event appended: the next `expectedVersion`. */
  readonly version: number;
  /** The position of the last event appended. */
  readonly position: Position;
}

/** The options of `EventStore.read`. Both versions are included. `timeoutMs` bounds each stall, not the whole read. */
export interface ReadOptions extends WaitOptions {
  /** Defaults to the first. */
  readonly fromVersion?: number | undefined;
  /** Defaults to the last. */
  readonly toVersion?: number | undefined;
}

/** The options of `EventStore.readAll`. `timeoutMs` bounds each stall, not the whole read. */
export interface ReadAllOptions extends WaitOptions {
  /** Only events past this position. */
  readonly after?: Position | undefined;
  /** Only events of these aggregate types. */
  readonly aggregateTypes?: readonly string[] | undefined;
  /** Only events whose `time` is this or later. */
  readonly since?: Date | undefined;
  /** Only events whose `time` is this or earlier. */
  readonly until?: Date | undefined;
}

/** How much a log, or one aggregate type in it, holds. */
export interface Counts {
  readonly events: number;
  readonly commits: number;
  readonly aggregates: number;
  /** The size of the commits, without what the storage adds. */
  readonly bytes: number;
}

/** How much a log holds. */
export interface Statistics extends Counts {
  /** By aggregate type, each with its count of events by event type. */
  readonly types: Readonly<Record<string, Counts & { readonly eventTypes: Readonly<Record<string, number>> }>>;
}

/** The log, as events. It knows no definitions, so it neither validates `data` nor upcasts it. */
export interface EventStore {
  /**
   * Stores all of the events or none. Throws `VERSION_CONFLICT` if the aggregate is not at `expectedVersion`.
   *
   * @example
   * ```ts
   * declare const app: import("contrail-es").App;
   * const events = [{ type: "Deposited", data: { amount: 5 } }];
   * const { version } = await app.store.append("account", "a-1", events, { expectedVersion: 3 });
   * ```
   */
  append(type: string, id: string, events: readonly NewEvent[], options: AppendOptions): Promise<AppendResult>;
  /**
   * One aggregate's events, oldest first, up to its head at the time of the call.
   *
   * @example
   * ```ts
   * declare const app: import("contrail-es").App;
   * for await (const event of app.store.read("account", "a-1", { fromVersion: 10 })) console.log(event.type);
   * ```
   */
  read(type: string, id: string, options?: ReadOptions): AsyncIterable<RecordedEvent>;
  /**
   * The events of all aggregates in log order, up to the head at the time of the call.
   *
   * @example
   * ```ts
   * declare const app: import("contrail-es").App;
   * for await (const event of app.store.readAll({ aggregateTypes: ["account"] })) console.log(event.position);
   * ```
   */
  readAll(options?: ReadAllOptions): AsyncIterable<RecordedEvent>;
  /**
   * The same as `readAll`, but it then waits for new events, until the loop is left or `signal` aborts.
   *
   * @example
   * ```ts
   * declare const app: import("contrail-es").App;
   * const signal = AbortSignal.timeout(60_000);
   * for await (const event of app.store.follow({ signal })) console.log(event.type);
   * ```
   */
  follow(options?: ReadAllOptions): AsyncIterable<RecordedEvent>;
  /**
   * The position of the log's last event. Reading `after` it gives only what comes later.
   *
   * @example
   * ```ts
   * declare const app: import("contrail-es").App;
   * const after = await app.store.head();
   * for await (const event of app.store.follow({ after })) console.log("New:", event.type);
   * ```
   */
  head(options?: WaitOptions): Promise<Position>;
  /**
   * An aggregate's latest version, or 0 if it has no events.
   *
   * @example
   * ```ts
   * declare const app: import("contrail-es").App;
   * const exists = (await app.store.version("account", "a-1")) > 0;
   * ```
   */
  version(type: string, id: string, options?: WaitOptions): Promise<number>;
  /**
   * The event with this id. Finding that there is none takes a read of the whole log.
   *
   * @example
   * ```ts
   * declare const app: import("contrail-es").App;
   * const event = await app.store.event("01890a5d-ac96-774b-bcce-b302099a8057");
   * ```
   */
  event(eventId: string, options?: WaitOptions): Promise<RecordedEvent | undefined>;
  /**
   * Exact counts. The first call reads the whole log, and later ones only what is new.
   *
   * @example
   * ```ts
   * declare const app: import("contrail-es").App;
   * const { events, types } = await app.store.stats();
   * console.log(events, types.account?.aggregates);
   * ```
   */
  stats(options?: WaitOptions): Promise<Statistics>;
}
