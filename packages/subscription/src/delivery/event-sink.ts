import type { CheckpointStore, LogEntry, Position, RecordedEvent } from "@contrail-es/event";
import type { Claim } from "@contrail-es/leases";
import type { Wait } from "@contrail-es/runtime";
import type { VerifiedPosition } from "../checkpoints/verified-position.js";
import type { Source } from "../handlers/source.js";
import type { Checkpoint, CheckpointNotes, Registration } from "../registry/records.js";
import type { HandlerContext } from "../subscription.js";

/** A failure of users' code, or of one event. Only these go to `onError`: no event is to blame for a storage fault. */
export class HandlerFault extends Error {
  override readonly name = "HandlerFault";

  /** `personal` says that the code saw personal data, which its error may quote, whatever the definition marks. */
  constructor(
    readonly error: unknown,
    readonly personal: boolean = false,
  ) {
    super("A handler failed.", { cause: error });
  }
}

/** Another process has written where only this one should, so what this one knows is out of date. */
export class Superseded extends Error {
  constructor() {
    super("Another process has written to this partition.");
  }
}

/** A checkpoint to write, and the revision that it must replace. */
export interface NextCheckpoint {
  readonly value: string;
  readonly revision: number;
}

/** How a dead letter is to be retried. */
export interface LetterRetry {
  readonly id: string;
  /** Someone has asked for its effects to follow those of later events, where log order cannot be had. */
  readonly outOfOrder: boolean;
}

/** Reports users' code if its promise takes too long. `what` names the code, as in "A handler". */
export type WatchCall = <T>(result: T, what: string, position?: Position) => T;

/** What one partition does with its events. */
export interface PartitionSink {
  /** Whether a commit of a known aggregate type may hold events for this partition, before it is parsed. */
  mayOwn(entry: LogEntry): boolean;
  owns(event: RecordedEvent): boolean;
  /** It is also handed the announcements of destroyed keys. */
  readonly erases?: boolean;
  /**
   * Handles events. If it writes the checkpoint along with their effects, it gives the new revision. With `retry`
   * the events are a dead letter's, and later ones may have been handled.
   */
  handle(
    events: readonly RecordedEvent[],
    context: HandlerContext,
    checkpoint: () => NextCheckpoint,
    retry: LetterRetry | undefined,
  ): number | undefined | Promise<number | undefined>;
  /** What it wants kept in each checkpoint. */
  notes?(): CheckpointNotes;
  /** Does what must come before any event, once the checkpoint is this process's own. */
  begin?(next: () => NextCheckpoint, wait: Wait): Promise<number | undefined>;
  /** Throws if its storage has lost what the checkpoint stands for. */
  verify?(wait: Wait): Promise<void>;
  /** Hears that the event after those that are dealt with is about to be parked. */
  parking?(): void;
  /** Hears of an event that `onError` had skipped, once the checkpoint is past it. */
  skipped?(position: Position, wait: Wait): Promise<void>;
  /** Does work of its own beside the events, until `signal` aborts. It never rejects. */
  accompany?(signal: AbortSignal): Promise<void>;
}

/** A partition, as it is taken on. */
export interface PartitionAssignment {
  readonly registration: Registration;
  readonly partition: number;
  /** No process has run this partition of this build before. */
  readonly isNew: boolean;
  /** The checkpoint that it starts from. */
  readonly checkpoint: Checkpoint;
  readonly claim: Claim;
  /** Everything up to here has been dealt with. */
  reached(): VerifiedPosition;
  readonly watch: WatchCall;
  /** Shows a failure in the partition's status, without blocking it. */
  report(error: unknown, attempts: number): Promise<void>;
}

/** What a subscription or a view does, and where it keeps its checkpoints. */
export interface EventSink {
  readonly source: Source;
  /** The event types that it handles, or all. */
  readonly types: ReadonlySet<string> | undefined;
  readonly batchSize: number;
  checkpoints(registration: Registration, wait: Wait): Promise<CheckpointStore>;
  /** Runs before a partition's first checkpoint is written. */
  prepare?(registration: Registration, watch: WatchCall, wait: Wait): Promise<void>;
  partition(posting: PartitionAssignment, wait: Wait): Promise<PartitionSink>;
}
