import { causedBy, type Position, parsePosition } from "@contrail-es/event";
import type { Claim } from "@contrail-es/leases";
import {
  backoffMs,
  isContrailError,
  messageOf,
  sharedController,
  sleep,
  type Wait,
  type Watchdog,
  withoutContext,
} from "@contrail-es/runtime";
import { CheckpointWriter } from "../checkpoints/checkpoint-writer.js";
import { checkMark, type VerifiedPosition } from "../checkpoints/verified-position.js";
import { DeadLetterWriter } from "../dead-letters/dead-letter-writer.js";
import { DeliveryLoop } from "../delivery/delivery-loop.js";
import { Deliveries } from "../delivery/event-selector.js";
import type { EventSink } from "../delivery/event-sink.js";
import type { FailurePolicy } from "../failures/error-policy.js";
import { Superseded } from "../failures/faults.js";
import { isPersonal } from "../handlers/source.js";
import { lettersKey, reportKey, stuckKey } from "../registry/keys.js";
import { checkpointFrom, decodeReport, type Registration, type Report } from "../registry/records.js";
import type { Registry } from "../registry/registry.js";
import type { ProgressOf } from "../status/progress-tracker.js";
import { Reporter } from "../status/reporter.js";
import { StuckCalls } from "../status/stuck-calls.js";

// A storage fault passes without anyone's help, so its end should be noticed soon.
const STORAGE_BACKOFF = { firstDelayMs: 50, maxDelayMs: 1_000 };
// How often an idle partition looks whether storage still has its checkpoint. Only a view's loss shows in reads.
const VIEW_RECHECK_MS = 2_000;
const RECHECK_MS = 5_000;

/** A subscription or view, as this process runs it. */
export interface Job extends FailurePolicy {
  readonly name: string;
  readonly registry: Registry;
  readonly target: EventSink;
  readonly watchdog: Watchdog;
  /** Hears of each checkpoint written here. */
  readonly progress: ProgressOf;
}

/** Runs one partition for as long as it has the claim, starting again from the checkpoint after any fault. */
export class PartitionSupervisor {
  /** Resolves once no handler runs and the claim is free. */
  readonly done: Promise<void>;
  readonly #stopping = sharedController();
  readonly #halted = sharedController();
  #shift: DeliveryLoop | undefined;
  #reporter: Reporter | undefined;
  #stuckReporter: Reporter | undefined;
  #stuckCalls: StuckCalls | undefined;
  #failures = 0;
  #lastLogged: string | undefined;

  constructor(
    private readonly job: Job,
    readonly registration: Registration,
    private readonly partition: number,
    private readonly claim: Claim,
  ) {
    // A handler may have set this off, by a `resume` for one, but it is not the cause of what happens here.
    this.done = causedBy(undefined, () => this.#run());
  }

  /** Begins no further event. */
  stop(): void {
    this.#stopping.abort();
  }

  /** Also tells the handler that is running to give up. */
  readonly halt = (): void => {
    this.#stopping.abort();
    withoutContext(() => this.#halted.abort(this.claim.signal.reason));
  };

  retryLetters(): void {
    this.#shift?.retryLetters();
  }

  async #run(): Promise<void> {
    const { signal } = this.#stopping;
    this.claim.signal.addEventListener("abort", this.halt);
    while (!signal.aborted && this.claim.held) {
      try {
        await this.#work().finally(() => this.#stuckCalls?.end());
      } catch (error) {
        if (signal.aborted) break;
        await this.#report(error);
        await sleep(backoffMs(STORAGE_BACKOFF, this.#failures), signal).catch(() => {});
      }
    }
    this.claim.signal.removeEventListener("abort", this.halt);
    await this.#reporter?.flush();
    await this.claim.release();
  }

  async #work(): Promise<void> {
    const { job, registration, partition, claim } = this;
    const { name, registry, target } = job;
    const { commits, logger, timeoutMs } = registry.parts;
    const wait = { timeoutMs, signal: this.#stopping.signal };
    const { build, kind } = registration;

    // A pause or a reset may have been confirmed to someone before this process heard of it.
    const current = await registry.read(name, wait);
    if (current.paused || current.build !== build) return this.stop();

    this.#reporter ??= await this.#openReporter(wait);
    this.#stuckReporter ??= new Reporter(
      { bucket: registry.parts.bucket, key: stuckKey(name, partition), onUnstored() {} },
      { position: registration.start.position, blocked: false, token: claim.token },
      false,
      () => claim.held,
    );
    const reporter = this.#reporter;
    this.#stuckCalls = new StuckCalls(job.watchdog, [reporter, this.#stuckReporter], kind, name);
    const { watch } = this.#stuckCalls;
    const checkpoints = await target.checkpoints(registration, wait);
    const stored = await checkpoints.readCheckpoint(partition, wait);
    const checkpoint = checkpointFrom(stored, registration, name);
    await checkMark(commits.log, checkpoint.logId, checkpoint, name, wait);
    job.progress.forget(partition);
    if (kind === "view" && checkpoint.position < reporter.position) {
      logger[this.#shift ? "warn" : "info"](
        `The storage of ${name} has gone back from position ${reporter.position} to ${checkpoint.position}, so it catches up again.`,
        { subscription: name, partition },
      );
      await reporter.setBack(checkpoint.position);
    }
    if (!stored) await target.prepare?.(registration, watch, wait);

    // The write that opens a shift proves nothing about the fault that ended the last one, and erasures may still be due.
    let hasBegun = false;
    const onSaved = (position: Position): void => {
      if (!hasBegun) return;
      if (position > checkpoint.position) this.#recovered();
      if (this.#failures === 0) reporter.advanced(position);
      job.progress.note(build, partition, position);
    };
    const report = (error: unknown, attempts: number): Promise<void> =>
      reporter.failed(error, undefined, attempts, reporter.blocked);
    // The writer needs the sink's notes, so it does not exist yet while the sink opens.
    let cursor: CheckpointWriter | undefined;
    const reached = (): VerifiedPosition => cursor?.reached ?? checkpoint;
    const assignment = { registration, partition, isNew: !stored, checkpoint, claim, report, watch, reached };
    const partitionTarget = await target.openPartition(assignment, wait);
    const found = { position: checkpoint, revision: stored?.revision ?? 0, notes: partitionTarget.initialNotes };
    cursor = new CheckpointWriter(checkpoints, partition, commits.log.id, found, onSaved);
    const hasNothingToRetry =
      this.#failures > 0 && parsePosition(checkpoint.position).sequence >= (await commits.log.lastSequence(wait));
    const onBegun = (): void => {
      hasBegun = true;
      if (hasNothingToRetry) this.#recovered();
      onSaved(checkpoint.position);
    };
    // No wait may come between this and `run`, or a dead letter could be retried before the checkpoint is fenced.
    this.#shift = new DeliveryLoop({
      ...registry.parts,
      onError: job.onError,
      backoff: job.backoff,
      name,
      partition,
      claim,
      cursor,
      reporter,
      watch,
      onBegun,
      recheckMs: kind === "view" ? VIEW_RECHECK_MS : RECHECK_MS,
      personal: partitionTarget.erases === true || isPersonal(target.source, target.types),
      batchSize: target.batchSize,
      // A database may run out of locks or memory for the size of a batch alone, which looks like an outage.
      batchLimit: () =>
        kind === "view" ? Math.ceil(target.batchSize / 4 ** Math.min(this.#failures, 8)) : target.batchSize,
      target: partitionTarget,
      deliveries: new Deliveries(commits, target, partitionTarget),
      deadLetters: new DeadLetterWriter(
        name,
        partition,
        registry.parts.bucket,
        lettersKey(name, registration),
        cursor,
        { timeoutMs, signal: this.#halted.signal },
      ),
      stopping: this.#stopping.signal,
      signal: this.#halted.signal,
    });
    await this.#shift.run(checkpoint);
  }

  async #openReporter(wait: Wait): Promise<Reporter> {
    const { name, registry } = this.job;
    const { bucket } = registry.parts;
    const { build, kind, start } = this.registration;
    const key = reportKey(name, build, this.partition);
    const earlier = await bucket.get(key, wait);
    const report = earlier ? decodeReport(earlier.value, name) : { position: start.position, blocked: false };
    const onUnstored = (unstored: Report | undefined): void => {
      if (unstored) registry.unstoredReports.set(JSON.stringify(key), unstored);
      else registry.unstoredReports.delete(JSON.stringify(key));
    };
    const reporter = new Reporter({ bucket, key, onUnstored }, report, kind === "view", () => this.claim.held);
    // A reset waits for this, as the sign that the partition has moved on to the new build.
    if (!earlier) await reporter.flush();
    return reporter;
  }

  #recovered(): void {
    this.#failures = 0;
    this.#lastLogged = undefined;
  }

  async #report(error: unknown): Promise<void> {
    const { name, registry } = this.job;
    const { logger } = registry.parts;
    const facts = { subscription: name, partition: this.partition, error };
    if (++this.#failures === 1 && error instanceof Superseded)
      return logger.debug(`${name} reads its checkpoint again.`, facts);
    const message = `${name} is blocked, and keeps trying: ${messageOf(error)}`;
    if (message !== this.#lastLogged) logger[isContrailError(error, "UNAVAILABLE") ? "warn" : "error"](message, facts);
    this.#lastLogged = message;
    await this.#reporter?.failed(error, isContrailError(error) ? error.position : undefined, this.#failures, true);
  }
}
