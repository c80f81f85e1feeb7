import { setImmediate } from "node:timers/promises";
import { type LogEntry, parsePosition, sequenceBefore } from "@contrail-es/event";
import type { Wait } from "@contrail-es/runtime";
import { PendingCheckpoint } from "../checkpoints/checkpoint-writer.js";
import { verifiedPositionOf } from "../checkpoints/verified-position.js";
import { HandlerFault } from "../failures/faults.js";
import type { DeadLetterChange } from "../registry/records.js";
import { chunksOf, endOfBatch } from "./batches.js";
import { CheckpointSchedule } from "./checkpoint-schedule.js";
import type { Delivery } from "./event-selector.js";
import type { DeliveryLoopOptions } from "./loop-options.js";
import { Recovery } from "./recovery.js";
import { SinkCaller } from "./sink-caller.js";

// Renewing the lease takes several turns of the event loop, so no one turn may take long.
const YIELD_MS = 10;
const BACKLOG = 100;
// With more in memory at once, garbage collection slows a backlog down.
const READ_AHEAD = 500;
// Reading the clock costs a fifth as much as decoding a small event.
const BYTES_PER_CLOCK_READING = 1_024;
const CHUNK_COMMITS = 256;

/** Follows the log from a partition's checkpoint and hands the events to its sink, until it is stopped or storage fails. */
export class DeliveryLoop {
  readonly #wait: Wait;
  readonly #ended = new AbortController();
  readonly #caller: SinkCaller;
  readonly #schedule: CheckpointSchedule;
  readonly #recovery: Recovery;
  #queue: Promise<unknown> = Promise.resolve();
  #recheckTimer: NodeJS.Timeout | undefined;

  constructor(private readonly options: DeliveryLoopOptions) {
    this.#wait = { timeoutMs: options.timeoutMs, signal: options.signal };
    this.#caller = new SinkCaller(options, this.#wait, this.#ended.signal);
    this.#schedule = new CheckpointSchedule(options, this.#wait, (work) => this.#enqueueDetached(work));
    this.#recovery = new Recovery(options, this.#caller, this.#schedule, this.#wait, this.#ended.signal);
  }

  /** Follows the log. It only ever ends by throwing, and by then what was handled is in the checkpoint. */
  async run(unfinished: DeadLetterChange): Promise<void> {
    const { log, checkpoints, stopping, timeoutMs, batchSize } = this.options;
    let background: Promise<void> | undefined;
    const stop = (): void => this.#ended.abort(stopping.reason);
    stopping.addEventListener("abort", stop);
    this.options.pacer.partitions++;
    try {
      stopping.throwIfAborted();
      // Writing the checkpoint before any event fences off the owner before, should it still be running.
      await this.#enqueue(() => this.options.deadLetters.finishChange(unfinished));
      await this.#enqueue(() => this.#begin());
      this.retryLetters();
      background = this.options.sink.runInBackground?.(this.#ended.signal);
      const after = sequenceBefore(parsePosition(checkpoints.reached.position));
      // A large batch saves writes, and while they are put off there are none to save.
      const batchCommits = (): number => (this.options.writeBehind?.isHolding ? 0 : batchSize);
      const maxCommits = (): number => Math.max(CHUNK_COMMITS, batchCommits());
      const range = {
        after,
        get readAhead() {
          return Math.max(READ_AHEAD, batchCommits());
        },
      };
      for await (const entries of log.scan(range, { timeoutMs, signal: this.#ended.signal })) {
        for (const chunk of chunksOf(entries, maxCommits)) {
          await this.#enqueue(() => this.#deliver(chunk, entries.length >= BACKLOG));
        }
      }
    } catch (error) {
      throw this.#ended.signal.aborted ? this.#ended.signal.reason : error;
    } finally {
      stopping.removeEventListener("abort", stop);
      this.options.pacer.partitions--;
      this.#ended.abort();
      this.#schedule.stop();
      await this.#queue;
      clearTimeout(this.#recheckTimer);
      await background;
      if (!checkpoints.isSaved && !this.options.deadLetters.hasUnfinishedChange && this.options.claim.held)
        await checkpoints.save(this.#wait).catch(() => {});
    }
  }

  /** Handles the dead letters that someone has asked to have retried, between two batches, and any other requests. */
  retryLetters(): void {
    this.options.sink.lookForRequests?.();
    this.options.writeBehind?.request();
    this.#enqueueDetached(() =>
      this.options.deadLetters.retryRequested((letter) => this.#recovery.retryLetter(letter)),
    );
  }

  async #begin(): Promise<void> {
    const { sink, checkpoints, recheckMs, onBegun } = this.options;
    await sink.begin?.(new PendingCheckpoint(checkpoints, checkpoints.reached), this.#wait);
    onBegun();
    this.#recheckTimer = setTimeout(() => this.#enqueueDetached(() => this.#recheck()), recheckMs).unref();
  }

  /** A write would show that storage was restored from a backup or wiped, but an idle partition makes none. */
  async #recheck(): Promise<void> {
    await this.options.checkpoints.verify(this.#wait);
    await this.options.sink.verify?.(this.#wait);
    this.#recheckTimer?.refresh();
  }

  /** One piece of work at a time. A failure leaves the position in doubt, so nothing that is queued may run after it. */
  #enqueue(work: () => Promise<void>): Promise<void> {
    const done = this.#queue.then(() => {
      this.#ended.signal.throwIfAborted();
      return work();
    });
    this.#queue = done.catch((error: unknown) => this.#ended.abort(error));
    return done;
  }

  /** Work that nobody awaits. Its failure ends the loop all the same. */
  #enqueueDetached(work: () => Promise<void>): void {
    void this.#enqueue(work);
  }

  async #deliver(entries: readonly LogEntry[], isBehind: boolean): Promise<void> {
    const { checkpoints, batchLimit, batchSize, writeBehind } = this.options;
    const deliveries = await this.#pick(entries);
    // After a failure, only a write shows that the fault is over.
    const mayHold = batchLimit() === batchSize && (await writeBehind?.mayHold(entries, deliveries.length, this.#wait));
    const last = verifiedPositionOf(entries.at(-1) as LogEntry);
    const end = last.position > checkpoints.reached.position ? last : checkpoints.reached;
    let yieldedAt = performance.now();
    this.#schedule.beforeChunk(yieldedAt);

    for (let from = 0; from < deliveries.length; ) {
      const to = endOfBatch(deliveries, from, batchLimit());
      let batch = deliveries.slice(from, to);
      const upTo = to === deliveries.length ? end : (batch.at(-1) as Delivery);
      from = to;
      if (this.options.selector.areStale(batch)) batch = await this.#caller.reload(batch);
      // Most handlers succeed and many need no promise, so this loop waits only when it must.
      let fault: HandlerFault | undefined;
      const outcome = this.#caller.call(batch, upTo, 1, undefined, mayHold);
      try {
        if (outcome instanceof HandlerFault) fault = outcome;
        else if (outcome) await outcome;
      } catch (error) {
        fault = this.#caller.asHandlerFault(error);
      }
      if (fault) await this.#recovery.recover(batch, upTo, fault);
      else checkpoints.advance(upTo);
      if (performance.now() - yieldedAt < YIELD_MS) continue;
      if (this.#schedule.isOverdue) await this.#schedule.save();
      await setImmediate();
      yieldedAt = performance.now();
    }

    checkpoints.advance(end);
    await writeBehind?.afterChunk(entries, deliveries.length, end.position, this.#wait);
    await this.#schedule.afterChunk(entries, deliveries.length > 0, isBehind);
    // A log in memory never makes this wait, and the lease must be renewed meanwhile.
    await setImmediate();
  }

  async #pick(entries: readonly LogEntry[]): Promise<Delivery[]> {
    const { selector, checkpoints } = this.options;
    const start = parsePosition(checkpoints.reached.position);
    await selector.unlock(entries, this.#wait);
    const picked: Delivery[] = [];
    let unclockedBytes = 0;
    let yieldedAt = performance.now();
    for (const entry of entries) {
      if (!selector.pick(picked, entry, start)) continue;
      unclockedBytes += entry.body.length;
      if (unclockedBytes < BYTES_PER_CLOCK_READING) continue;
      unclockedBytes = 0;
      if (performance.now() - yieldedAt < YIELD_MS) continue;
      await setImmediate();
      yieldedAt = performance.now();
    }
    return picked;
  }
}
