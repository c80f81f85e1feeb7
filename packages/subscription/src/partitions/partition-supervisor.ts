import { type CheckpointStore, causedBy, type Position, parsePosition } from "@contrail-es/event";
import type { Claim } from "@contrail-es/leases";
import {
  isContrailError,
  messageOf,
  Pauses,
  sharedController,
  type Wait,
  type Watchdog,
  withoutContext,
} from "@contrail-es/runtime";
import { CheckpointWriter } from "../checkpoints/checkpoint-writer.js";
import { checkPositionInLog, type VerifiedPosition } from "../checkpoints/verified-position.js";
import { DeadLetterWriter } from "../dead-letters/dead-letter-writer.js";
import { DeliveryLoop } from "../delivery/delivery-loop.js";
import { EventSelector } from "../delivery/event-selector.js";
import type { EventSink, WatchCall } from "../delivery/event-sink.js";
import { WriteBehind } from "../delivery/write-behind.js";
import type { FailurePolicy } from "../failures/error-policy.js";
import { Superseded } from "../failures/faults.js";
import { isPersonal } from "../handlers/source.js";
import { deadLettersKey } from "../registry/keys.js";
import { type Checkpoint, checkpointFrom, type Registration } from "../registry/records.js";
import type { SubscriptionServices } from "../services.js";
import type { ProgressTracker } from "../status/progress-tracker.js";
import type { Reporter } from "../status/reporter.js";
import { StuckCalls } from "../status/stuck-calls.js";

// A storage fault passes without anyone's help, so its end should be noticed soon.
const STORAGE_BACKOFF = { firstDelayMs: 50, maxDelayMs: 1_000 };
// How often an idle partition looks whether storage still has its checkpoint. Only a view's loss shows in reads.
const OWN_STORAGE_RECHECK_MS = 2_000;
const RECHECK_MS = 5_000;
// No other process can take the partition over while it writes, even if a stop has no time limit.
const MAX_FINAL_WRITE_MS = 600_000;

/** A subscription, view or workflow, as this process runs it. */
export interface SubscriptionJob {
  readonly name: string;
  readonly sink: EventSink;
  readonly policy: FailurePolicy;
  readonly watchdog: Watchdog;
  /** Is told of each checkpoint that is written here. */
  readonly progress: Pick<ProgressTracker, "note" | "forget" | "isAwaited">;
}

type Services = Pick<
  SubscriptionServices,
  "registry" | "reports" | "bucket" | "commits" | "logger" | "timeoutMs" | "pacer"
>;

/** A partition's checkpoint as it is read at each start, and the storage that holds it. */
interface StartingPoint {
  readonly storage: CheckpointStore;
  readonly checkpoint: Checkpoint;
  readonly revision: number;
  /** No checkpoint is stored, so `checkpoint` is where the build begins. */
  readonly isNew: boolean;
}

/** Runs one partition for as long as it has the claim, starting again from the checkpoint after any fault. */
export class PartitionSupervisor {
  /** Resolves once no handler runs and the claim is free. */
  readonly done: Promise<void>;
  readonly #stopping = sharedController();
  readonly #halted = sharedController();
  readonly #outOfTime = sharedController();
  readonly #pauses = new Pauses(STORAGE_BACKOFF);
  #loop: DeliveryLoop | undefined;
  #reporter: Reporter | undefined;
  #stuckReporter: Reporter | undefined;
  #stuckCalls: StuckCalls | undefined;
  #lastLogged: string | undefined;

  constructor(
    private readonly services: Services,
    private readonly job: SubscriptionJob,
    readonly registration: Registration,
    private readonly partition: number,
    private readonly claim: Claim,
  ) {
    // A handler may have set this off, by a `resume` for one, but it is not the cause of what happens here.
    this.done = causedBy(undefined, () => this.#run());
  }

  /** Begins no further event. What a view holds in memory gets half of `withinMs` to be written, and is then dropped. */
  stop(withinMs = this.services.timeoutMs): void {
    this.#stopping.abort();
    if (withinMs === 0) this.#outOfTime.abort();
    else if (!this.#outOfTime.signal.aborted)
      setTimeout(() => this.#outOfTime.abort(), Math.min(withinMs / 2, MAX_FINAL_WRITE_MS)).unref();
  }

  /** Also tells the handler that is running to give up. */
  readonly halt = (): void => {
    this.#stopping.abort();
    withoutContext(() => this.#halted.abort(this.claim.signal.reason));
    this.#outOfTime.abort(this.claim.signal.reason);
  };

  retryLetters(): void {
    this.#loop?.retryLetters();
  }

  async #run(): Promise<void> {
    const { signal } = this.#stopping;
    this.claim.signal.addEventListener("abort", this.halt);
    while (!signal.aborted && this.claim.held) {
      try {
        await this.#work().finally(() => this.#stuckCalls?.end());
      } catch (error) {
        if (signal.aborted) break;
        await this.#report(error, this.#pauses.failures + 1);
        await this.#pauses.unlessStopped(signal);
      }
    }
    this.claim.signal.removeEventListener("abort", this.halt);
    await this.#reporter?.flush();
    await this.claim.release();
  }

  /** Runs the partition from its stored checkpoint, until it is stopped or storage fails. */
  async #work(): Promise<void> {
    const { job, registration, partition, claim } = this;
    const { name, sink } = job;
    const { registry, reports, timeoutMs } = this.services;
    const wait = { timeoutMs, signal: this.#stopping.signal };

    // A pause or a reset may have been confirmed to someone before this process heard of it.
    const current = await registry.read(name, wait);
    if (current.paused || current.build !== registration.build) return this.stop();

    const reportsProgress = sink.hasOwnStorage === true;
    this.#reporter ??= await reports.openReporter(name, registration, { partition, claim, reportsProgress }, wait);
    this.#stuckReporter ??= reports.stuckReporter(name, registration, partition, claim);
    this.#stuckCalls = new StuckCalls(job.watchdog, [this.#reporter, this.#stuckReporter], registration.kind, name);
    // What an earlier owner, or an earlier attempt here, held in memory is gone.
    this.#reporter.holds(undefined);
    const start = await this.#readCheckpoint(this.#reporter, wait);
    if (start.isNew) await sink.prepare?.(registration, this.#stuckCalls.watch, wait);
    await this.#deliver(start, this.#reporter, this.#stuckCalls.watch, wait);
  }

  /** Refuses a checkpoint from another history, and reports one that has gone back. */
  async #readCheckpoint(reporter: Reporter, wait: Wait): Promise<StartingPoint> {
    const { registration, partition } = this;
    const { name, sink, progress } = this.job;
    const { commits, logger } = this.services;
    const storage = await sink.checkpoints(registration, wait);
    const stored = await storage.readCheckpoint(partition, wait);
    const checkpoint = checkpointFrom(stored, registration, name);
    await checkPositionInLog(commits.log, checkpoint.logId, checkpoint, name, wait);
    progress.forget(partition);
    if (sink.hasOwnStorage && checkpoint.position < reporter.position) {
      logger[this.#loop ? "warn" : "info"](
        `The storage of ${name} has gone back from position ${reporter.position} to ${checkpoint.position}, so it catches up again.`,
        { subscription: name, partition },
      );
      await reporter.setBack(checkpoint.position);
    }
    return { storage, checkpoint, revision: stored?.revision ?? 0, isNew: !stored };
  }

  /** Opens the partition's sink, and assembles and runs the loop that feeds it. */
  async #deliver(start: StartingPoint, reporter: Reporter, watch: WatchCall, wait: Wait): Promise<void> {
    const { registration, partition, claim } = this;
    const { name, sink, policy, progress } = this.job;
    const { commits, bucket, logger, timeoutMs, pacer } = this.services;
    const { storage, checkpoint, revision, isNew } = start;
    const pauses = this.#pauses;

    // The write at start-up is no progress: it does not show that the last fault is over, and erasures may still be due.
    let hasBegun = false;
    const onSaved = (position: Position): void => {
      if (!hasBegun) return;
      if (position > checkpoint.position) this.#recovered();
      if (pauses.failures === 0) reporter.advanced(position);
      progress.note(registration.build, partition, position);
    };
    const report = (error: unknown, attempts: number): Promise<void> =>
      reporter.failed(error, undefined, attempts, reporter.blocked);
    // The writer needs the sink's notes, so it does not exist yet while the sink opens.
    let checkpoints: CheckpointWriter | undefined;
    const reached = (): VerifiedPosition => checkpoints?.reached ?? checkpoint;
    const assignment = { registration, partition, isNew, checkpoint, claim, report, watch, reached };
    const partitionSink = await sink.openPartition(assignment, wait);
    const found = { position: checkpoint, revision, notes: partitionSink.initialNotes };
    const writeBehind =
      partitionSink.held &&
      new WriteBehind({
        effects: partitionSink.held,
        log: commits.log,
        outOfTime: this.#outOfTime.signal,
        onHeld: (through) => reporter.holds(through, claim.token),
      });
    checkpoints = new CheckpointWriter(storage, partition, commits.log.id, found, onSaved, writeBehind);
    const hasNothingToRetry =
      pauses.failures > 0 && parsePosition(checkpoint.position).sequence >= (await commits.log.lastSequence(wait));
    const onBegun = (): void => {
      hasBegun = true;
      if (hasNothingToRetry) this.#recovered();
      onSaved(checkpoint.position);
    };
    const untilHalted = { timeoutMs, signal: this.#halted.signal };
    const prefix = deadLettersKey(name, registration);
    // No wait may come between this and `run`, or a dead letter could be retried before the checkpoint is fenced.
    this.#loop = new DeliveryLoop({
      name,
      partition,
      claim,
      log: commits.log,
      selector: new EventSelector(commits, sink, partitionSink),
      sink: partitionSink,
      checkpoints,
      pacer,
      isAwaited: () => progress.isAwaited,
      writeBehind,
      deadLetters: new DeadLetterWriter(name, partition, bucket, prefix, checkpoints, untilHalted),
      ...policy,
      reporter,
      logger,
      watch,
      onBegun,
      recheckMs: sink.hasOwnStorage ? OWN_STORAGE_RECHECK_MS : RECHECK_MS,
      personal: partitionSink.erases === true || isPersonal(sink.source, sink.types),
      batchSize: sink.batchSize,
      // A database may run out of locks or memory for the size of a batch alone, which looks like an outage.
      batchLimit: () =>
        sink.hasOwnStorage ? Math.ceil(sink.batchSize / 4 ** Math.min(pauses.failures, 8)) : sink.batchSize,
      stopping: this.#stopping.signal,
      ...untilHalted,
    });
    await this.#loop.run(checkpoint);
  }

  #recovered(): void {
    this.#pauses.reset();
    this.#lastLogged = undefined;
  }

  async #report(error: unknown, failures: number): Promise<void> {
    const { name } = this.job;
    const { logger } = this.services;
    const facts = { subscription: name, partition: this.partition, error };
    if (failures === 1 && error instanceof Superseded)
      return logger.debug(`${name} reads its checkpoint again.`, facts);
    const message = `${name} is blocked, and keeps trying: ${messageOf(error)}`;
    if (message !== this.#lastLogged) logger[isContrailError(error, "UNAVAILABLE") ? "warn" : "error"](message, facts);
    this.#lastLogged = message;
    await this.#reporter?.failed(error, isContrailError(error) ? error.position : undefined, failures, true);
  }
}
