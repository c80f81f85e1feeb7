import { type Stream, TransientError } from "@contrail-es/connection";
import type { KeyValue, LogEntry } from "@contrail-es/event";
import {
  type ContrailError,
  Deadline,
  encodeRecord,
  isContrailError,
  isTransient,
  messageOf,
  SingleFlight,
  type Wait,
  withTimeout,
} from "@contrail-es/runtime";
import type { StreamInfo } from "@nats-io/jetstream";
import { gapErrorIn, sequenceBeforeFirst } from "./gaps.js";
import {
  checkHighWatermark,
  digestOf,
  HIGH_WATERMARK_KEY,
  type HighWatermark,
  readHighWatermark,
} from "./high-watermark.js";
import type { LogIdentity } from "./log-identity.js";
import { findTornBatch } from "./torn-batch.js";

// The server announces no deleted message, so the log has to be polled.
const POLL_EVERY_MS = 1_000;
const POLL_TIMEOUT: Wait = { timeoutMs: 3_000 };

type KnownCommit = Pick<LogEntry, "sequence" | "body">;

/**
 * Keeps an app from deciding on a log that has lost commits. An aggregate without its last commit looks whole, so only
 * the log as a whole can show the loss. On a sound log, the monitor adds no request to an append or a load.
 */
export class LogIntegrityMonitor {
  #gapError: ContrailError | undefined;
  #tornBatchError: ContrailError | undefined;
  /** The latest commit that this app has seen in a log that it had verified. */
  #newestVerified: KnownCommit | undefined;
  /** A later commit that was seen before the log was verified again. It says nothing about the commits before it. */
  #newestUnverified: KnownCommit | undefined;
  /** The sequence that the stored high-water mark is known to have reached. */
  #savedSequence = 0;
  /**
   * Counts the times that the stream was confirmed again, as after a reconnect. While the stream was unconfirmed it may
   * have been set back and have grown past where it was, so each time calls for `#verify`.
   */
  #reconfirmations = 0;
  /** What `#reconfirmations` was when the last successful `#verify` began. */
  #verifiedReconfirmations = 0;
  readonly #verification = new SingleFlight<void>();
  #lastWarning = "";

  constructor(
    private readonly stream: Stream,
    private readonly identity: LogIdentity,
    opened: StreamInfo,
  ) {
    this.#noteGaps(opened);
    identity.onConfirmed((info) => {
      if (!stream.isConfirmed) this.#reconfirmations++;
      this.#noteGaps(info);
    });
  }

  /** Whether `check` would pass without a request. */
  get isHealthy(): boolean {
    return this.#isVerified && !this.#gapError && !this.#tornBatchError;
  }

  get #isVerified(): boolean {
    return this.stream.isConfirmed && this.#verifiedReconfirmations === this.#reconfirmations;
  }

  /** Throws if the log has lost commits. */
  async check(wait: Wait): Promise<void> {
    await this.#ensureVerified(wait);
    const dataLoss = this.#gapError ?? this.#tornBatchError;
    if (dataLoss) throw dataLoss;
  }

  /**
   * The error for a log that ends in a torn batch. A write that was in flight at the power cut must ask this before it is
   * sent again, or it would land after the torn batch and hide it.
   */
  readonly findTornBatch = async (wait: Wait): Promise<ContrailError | undefined> => {
    if (this.stream.hasOneReplica) await this.#ensureVerified(wait);
    return this.#tornBatchError;
  };

  /** Notes a commit that the log holds. */
  noteCommit(sequence: number, body: string): void {
    if (sequence <= (this.#newestVerified?.sequence ?? 0)) return;
    if (this.#isVerified) this.#newestVerified = { sequence, body };
    else if (sequence > (this.#newestUnverified?.sequence ?? 0)) this.#newestUnverified = { sequence, body };
  }

  /**
   * Polls the log each second, and saves its high-water mark in `bucket`. Returns the function that stops the polling,
   * which first saves the mark if that is behind.
   */
  start(bucket: KeyValue): (wait: Wait) => Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    const schedule = (): void => {
      timer = setTimeout(async () => {
        await this.#poll(bucket, new Deadline(POLL_TIMEOUT));
        if (timer && !this.identity.isReplaced) schedule();
      }, POLL_EVERY_MS).unref();
    };
    schedule();
    return async (wait) => {
      clearTimeout(timer);
      timer = undefined;
      const hasUnsaved = this.#newestUnverified || (this.#newestVerified?.sequence ?? 0) > this.#savedSequence;
      if (hasUnsaved) await this.#poll(bucket, wait);
    };
  }

  /** Never throws. A loss that it finds reaches callers through `check`. */
  async #poll(bucket: KeyValue, wait: Wait): Promise<void> {
    const { stream } = this;
    if (!stream.client.isUp) return;
    try {
      const { state, config } = await stream.info(wait);
      await this.#ensureVerified(wait);
      if (state.last_seq > (this.#newestVerified?.sequence ?? sequenceBeforeFirst(config))) {
        const last = await stream.get({ seq: state.last_seq }, wait);
        if (last) this.noteCommit(last.sequence, last.body);
      }
      await this.#saveHighWatermark(bucket, wait);
    } catch (error) {
      const warning = `The log's witness was not kept: its high-water mark could not be saved, so a restore from an old backup may go unnoticed. ${messageOf(error)}`;
      if (isTransient(error) || warning === this.#lastWarning) return;
      this.#lastWarning = warning;
      stream.client.logger.warn(warning);
    }
  }

  /** Tries once. If another app writes the mark meanwhile, the next poll tries again. */
  async #saveHighWatermark(bucket: KeyValue, wait: Wait): Promise<void> {
    const newest = this.#newestVerified;
    if (!newest || newest.sequence <= this.#savedSequence) return;
    const { logId } = this.identity;
    const { watermark, revision } = await readHighWatermark(bucket, this.stream.client.logger, wait);
    // Another app may have seen later commits, so its mark is checked against the log before it is written over.
    if (watermark?.logId === logId) await this.#checkLogReached(watermark, wait);
    if (watermark?.logId !== logId || watermark.sequence < newest.sequence) {
      const record = encodeRecord(this.#watermarkOf(newest));
      if ((await bucket.update(HIGH_WATERMARK_KEY, record, revision, wait)) === undefined) return;
    }
    this.#savedSequence = newest.sequence;
  }

  async #ensureVerified(wait: Wait): Promise<void> {
    await this.stream.confirm(wait);
    while (this.#verifiedReconfirmations !== this.#reconfirmations) {
      // All callers share one verification, and each has its own deadline.
      await withTimeout(
        this.#verification.run(() => this.#verify({ timeoutMs: Infinity })),
        wait,
        () => new TransientError(`NATS did not answer in time about ${this.stream.name}.`),
      );
    }
  }

  /** Checks that the log still holds the latest commits that this app has seen, and does not end in a torn batch. */
  async #verify(wait: Wait): Promise<void> {
    const reconfirmations = this.#reconfirmations;
    if (this.#newestVerified) await this.#checkLogReached(this.#watermarkOf(this.#newestVerified), wait);
    while (this.#newestUnverified) {
      const later = this.#newestUnverified;
      await this.#checkLogReached(this.#watermarkOf(later), wait);
      if (later.sequence > (this.#newestVerified?.sequence ?? 0)) this.#newestVerified = later;
      if (this.#newestUnverified === later) this.#newestUnverified = undefined;
    }
    this.#tornBatchError = await findTornBatch(this.stream, this.stream.latestInfo as StreamInfo, wait);
    if (this.#tornBatchError) this.stream.client.logger.error(this.#tornBatchError.message);
    // The bucket may have changed unseen too, so have the next poll read the stored mark again.
    this.#savedSequence = 0;
    this.#verifiedReconfirmations = reconfirmations;
  }

  /** Throws `LOG_REPLACED` if the log has not reached the mark, and makes all later requests fail in the same way. */
  async #checkLogReached(watermark: HighWatermark, wait: Wait): Promise<void> {
    try {
      await checkHighWatermark(this.stream, this.identity.logId, watermark, wait);
    } catch (error) {
      if (isContrailError(error, "LOG_REPLACED")) {
        this.identity.noteReplaced(error);
        this.stream.requireConfirmation();
      }
      throw error;
    }
  }

  #watermarkOf({ sequence, body }: KnownCommit): HighWatermark {
    return { logId: this.identity.logId, sequence, digest: digestOf(body) };
  }

  #noteGaps(info: StreamInfo): void {
    const error = gapErrorIn(info);
    if (error && !this.#gapError) this.stream.client.logger.error(error.message);
    this.#gapError = error;
  }
}
