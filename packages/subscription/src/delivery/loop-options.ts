import type { Log } from "@contrail-es/event";
import type { Claim } from "@contrail-es/leases";
import type { Logger } from "@contrail-es/runtime";
import type { CheckpointPacer } from "../checkpoints/checkpoint-pacer.js";
import type { CheckpointWriter } from "../checkpoints/checkpoint-writer.js";
import type { DeadLetterWriter } from "../dead-letters/dead-letter-writer.js";
import type { FailurePolicy } from "../failures/error-policy.js";
import type { Reporter } from "../status/reporter.js";
import type { EventSelector } from "./event-selector.js";
import type { PartitionSink, WatchCall } from "./event-sink.js";
import type { WriteBehind } from "./write-behind.js";

/** What a delivery loop is assembled from. */
export interface DeliveryLoopOptions extends FailurePolicy {
  readonly log: Log;
  readonly logger: Logger;
  readonly timeoutMs: number;
  readonly name: string;
  readonly partition: number;
  readonly batchSize: number;
  /** The most events for the next call, which may be fewer than `batchSize` after failures. */
  batchLimit(): number;
  /** The events have personal fields, which errors may quote. */
  readonly personal: boolean;
  readonly claim: Claim;
  readonly sink: PartitionSink;
  readonly selector: EventSelector;
  readonly checkpoints: CheckpointWriter;
  readonly pacer: CheckpointPacer;
  /** Whether a caller in this process waits for a checkpoint. */
  isAwaited(): boolean;
  /** Is there if the sink can put off its writes. */
  readonly writeBehind: WriteBehind | undefined;
  readonly reporter: Reporter;
  readonly watch: WatchCall;
  /** How long the loop may be idle before it checks that storage still has its checkpoint. */
  readonly recheckMs: number;
  /** Is called once this loop has fenced off the previous owner, and the sink has begun. */
  onBegun(): void;
  readonly deadLetters: DeadLetterWriter;
  /** Aborts when no further event should be begun. */
  readonly stopping: AbortSignal;
  /** Aborts when even the event in hand should be dropped. */
  readonly signal: AbortSignal;
}
