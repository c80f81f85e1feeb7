import type { CheckpointStore, LogEntry, Position, RecordedEvent } from "@contrail-es/event";
import type { Claim } from "@contrail-es/leases";
import type { Wait } from "@contrail-es/runtime";
import type { PendingCheckpoint } from "../checkpoints/checkpoint-writer.js";
import type { VerifiedPosition } from "../checkpoints/verified-position.js";
import type { Source } from "../handlers/source.js";
import type { Checkpoint, CheckpointNotes, Registration } from "../registry/records.js";
import type { HandlerContext } from "../subscription.js";

/** How a dead letter is to be retried. */
export interface DeadLetterRetry {
  readonly id: string;
  /** Someone has asked for its effects to follow those of later events, where log order cannot be had. */
  readonly outOfOrder: boolean;
}

/** Reports users' code if its promise takes too long. `what` names the code, as in "A handler". */
export type WatchCall = <T>(result: T, what: string, position?: Position) => T;

/** An event, with what its partition's `route` gave for it. */
export interface RoutedEvent<Route> {
  readonly event: RecordedEvent;
  readonly route: Route;
}

/** Says which events belong to a partition. Neither method has side effects. */
export interface EventRouter<Route = unknown> {
  /** Rules out commits before they are parsed. Without this method, any commit may hold events for the partition. */
  mayOwn?(entry: LogEntry): boolean;
  /** Where in the partition an event goes, such as the keys of its documents, or `undefined` if it goes elsewhere. */
  route(event: RecordedEvent): Route | undefined;
  /** Whether the partition also wants the events which announce that a person was forgotten. */
  readonly erases?: boolean;
}

/** The effects of events that a sink has handled, but so far holds only in memory. */
export interface HeldEffects {
  /** How many records it would take to store them. 0 if nothing is held. */
  readonly writes: number;
  /** How many events they come from. */
  readonly events: number;
  readonly isFull: boolean;
  /** Stores them, and then `checkpoint`. It never throws a `HandlerFault`, since no one event is in hand. */
  write(checkpoint: PendingCheckpoint, wait: Wait): Promise<void>;
}

/** What one partition does with its events. */
export interface PartitionSink<Route = unknown> extends EventRouter<Route> {
  /** What checkpoints carry besides the position, until the sink commits other notes. */
  readonly initialNotes?: CheckpointNotes;
  /** Is there if the sink can put off its writes. Each save of the checkpoint then has these written first. */
  readonly held?: HeldEffects;
  /**
   * Handles a batch. The sink may commit `checkpoint` together with the batch's effects; otherwise the delivery loop
   * saves it later. With `retry` the events are a dead letter's, and later events may have been handled. With `mayHold` the
   * partition is far behind, and the sink may add the effects to `held`.
   */
  handle(
    batch: readonly RoutedEvent<Route>[],
    context: HandlerContext,
    checkpoint: PendingCheckpoint,
    retry: DeadLetterRetry | undefined,
    mayHold?: boolean,
  ): undefined | Promise<void>;
  /** Does what must come before any event, once this process has fenced off the previous owner. */
  begin?(checkpoint: PendingCheckpoint, wait: Wait): Promise<void>;
  /** Is called now and then. Throws if the sink's storage has lost what the checkpoint stands for. */
  verify?(wait: Wait): Promise<void>;
  /** Is called at the start, and whenever someone may have left a request for the partition in the bucket. */
  lookForRequests?(): void;
  /** Is called just before the next event is parked as a dead letter. */
  beforePark?(): void;
  /** Is called for an event that `onError` has skipped, once the checkpoint is past it. */
  afterSkip?(position: Position, wait: Wait): Promise<void>;
  /** Does work of its own beside the events, such as firing timers, until `signal` aborts. It never rejects. */
  runInBackground?(signal: AbortSignal): Promise<void>;
}

/** What a sink is given when this process takes on a partition. */
export interface PartitionAssignment {
  readonly registration: Registration;
  readonly partition: number;
  /** No process has run this partition of this build before. */
  readonly isNew: boolean;
  /** The checkpoint that the partition starts from. */
  readonly checkpoint: Checkpoint;
  readonly claim: Claim;
  /** Everything up to here has been dealt with. */
  reached(): VerifiedPosition;
  readonly watch: WatchCall;
  /** Shows a failure in the partition's status, without blocking it. */
  report(error: unknown, attempts: number): Promise<void>;
}

/** What a subscription, view or workflow does with events, and where it keeps its checkpoints. */
export interface EventSink {
  readonly source: Source;
  /** The event types that it handles, or all. */
  readonly types: ReadonlySet<string> | undefined;
  readonly batchSize: number;
  /**
   * It keeps its checkpoints with its effects, in storage of its own. Other processes cannot see that storage, it may be
   * restored from a backup by itself, and it may fail for the size of a batch.
   */
  readonly hasOwnStorage?: boolean;
  checkpoints(registration: Registration, wait: Wait): Promise<CheckpointStore>;
  /** Runs before a partition's first checkpoint is written. */
  prepare?(registration: Registration, watch: WatchCall, wait: Wait): Promise<void>;
  openPartition(assignment: PartitionAssignment, wait: Wait): Promise<PartitionSink>;
}
