import type { Checkpoints, Claim, LogEntry, RecordedEvent, Wait } from "@contrail-es/event";
import type { Registration } from "./records.js";
import type { Source } from "./source.js";
import type { HandlerContext } from "./subscription.js";

/** A failure of users' code, or of one event. Only these go to `onError`: no event is to blame for a storage fault. */
export class HandlerFault extends Error {
  override readonly name = "HandlerFault";

  constructor(readonly error: unknown) {
    super("A handler failed.");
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

/** What one partition does with its events. */
export interface PartitionTarget {
  /** Whether a commit of a known aggregate type may hold events for this partition, before it is parsed. */
  mayOwn(entry: LogEntry): boolean;
  owns(event: RecordedEvent): boolean;
  /**
   * Handles events. If it writes the checkpoint along with their effects, it gives the new revision. `again` says
   * that the event is a dead letter, and so out of order.
   */
  handle(
    events: readonly RecordedEvent[],
    context: HandlerContext,
    checkpoint: () => NextCheckpoint,
    again: boolean,
  ): number | undefined | Promise<number | undefined>;
  /** Does work of its own beside the events, until `signal` aborts. It never rejects. */
  accompany?(signal: AbortSignal): Promise<void>;
}

/** A partition, as it is taken on. */
export interface Posting {
  readonly registration: Registration;
  readonly partition: number;
  /** No process has run this partition of this build before. */
  readonly isNew: boolean;
  readonly claim: Claim;
  /** Shows a failure in the partition's status, without blocking it. */
  report(error: unknown, attempts: number): Promise<void>;
}

/** What a subscription or a view does, and where it keeps its checkpoints. */
export interface Target {
  readonly source: Source;
  /** The event types that it handles, or all. */
  readonly types: ReadonlySet<string> | undefined;
  readonly batchSize: number;
  /** It is also handed the announcements of destroyed keys. */
  readonly erases?: boolean;
  checkpoints(registration: Registration, wait: Wait): Promise<Checkpoints>;
  /** Runs before a partition's first checkpoint is written. */
  prepare?(registration: Registration, wait: Wait): Promise<void>;
  partition(posting: Posting, wait: Wait): Promise<PartitionTarget>;
}
