import type { Position } from "./position.js";

/** Facts about an event that are not part of the domain, such as who caused it. */
export type Metadata = Readonly<Record<string, unknown>>;

/** Where a write comes from. It is stored with each of the write's events. */
export interface Origin {
  /** Put on each event, such as who caused it. */
  readonly metadata?: Metadata | undefined;
  /** Names the conversation that the events belong to. By default the first event starts a new one. */
  readonly correlationId?: string | undefined;
  /** Names the message that directly caused the events. */
  readonly causationId?: string | undefined;
}

/** All that a write puts on each of its events: its origin, and what Contrail adds. */
export interface ResolvedOrigin extends Origin {
  /** The span that the write was made in. */
  readonly traceparent?: string | undefined;
  readonly transactionId?: string | undefined;
}

/** The names in `Origin`, for lists of known options. */
export const ORIGIN_OPTIONS: readonly string[] = ["metadata", "correlationId", "causationId"];

/** An event to append. Its own origin wins over that of the append. */
export interface NewEvent extends Origin {
  readonly type: string;
  readonly data?: unknown;
  /** The version of the shape of `data`. Defaults to 1. */
  readonly schemaVersion?: number | undefined;
  /** A UUID, for an event that already has one. Nothing checks that it is unique. */
  readonly id?: string | undefined;
  /** When it happened, if not now. */
  readonly time?: Date | undefined;
  /** The id of the command that caused it. */
  readonly commandId?: string | undefined;
}

/** An event as it will be recorded: all but its position, which only the log can give. */
export interface DecidedEvent<Type extends string = string, Data = unknown, AggregateType extends string = string> {
  /** A UUIDv7, unless the writer brought another UUID. */
  readonly id: string;
  readonly type: Type;
  readonly data: Data;
  readonly aggregateType: AggregateType;
  readonly aggregateId: string;
  /** Its place among its aggregate's events, from 1. */
  readonly version: number;
  /** By the writer's clock. */
  readonly time: Date;
  readonly metadata: Metadata;
  /** The conversation that it belongs to. The event that starts one names itself. */
  readonly correlationId: string;
  /** What directly caused it: an event or a command, by id. An event with no known cause names itself. */
  readonly causationId: string;
  /** The version of the shape of `data`. */
  readonly schemaVersion: number;
  /** The `commandId` of the command that caused it, if that had one. */
  readonly commandId?: string;
  /** Shared by all the events of a transaction. */
  readonly transactionId?: string;
  /**
   * Only on an event that `retired` made from a stored one: its place among the parts of that event, from 0. The parts
   * share a version and a position. The first has the stored event's `id`, and the others ids that are derived from it.
   */
  readonly part?: number;
}

/** An event in the log. */
export interface RecordedEvent<Type extends string = string, Data = unknown, AggregateType extends string = string>
  extends DecidedEvent<Type, Data, AggregateType> {
  /** Its place in the log. Pass it as `after` to read on from here. */
  readonly position: Position;
}
