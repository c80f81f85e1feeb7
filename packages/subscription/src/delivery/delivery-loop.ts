import { setImmediate } from "node:timers/promises";
import { type Log, type LogEntry, parsePosition, sequenceBefore } from "@contrail-es/event";
import type { Claim } from "@contrail-es/leases";
import { isOutage, type Logger, messageOf, retry, type Wait, withoutContext } from "@contrail-es/runtime";
import type { CheckpointPacer } from "../checkpoints/checkpoint-pacer.js";
import { type CheckpointWriter, PendingCheckpoint } from "../checkpoints/checkpoint-writer.js";
import { type VerifiedPosition, verifiedPositionOf } from "../checkpoints/verified-position.js";
import type { DeadLetterWriter } from "../dead-letters/dead-letter-writer.js";
import { applyErrorPolicy, type FailurePolicy } from "../failures/error-policy.js";
import { HandlerFault } from "../failures/faults.js";
import { redactError } from "../failures/redact-error.js";
import type { DeadLetterChange, StoredDeadLetter } from "../registry/records.js";
import { type Reporter, truncateMessage } from "../status/reporter.js";
import type { HandlerContext } from "../subscription.js";
import type { Delivery, EventSelector } from "./event-selector.js";
import type { DeadLetterRetry, PartitionSink, RoutedEvent, WatchCall } from "./event-sink.js";
import { inTracesOf } from "./spans.js";
import type { WriteBehind } from "./write-behind.js";

// This bounds the work that a crash can make a partition do again, and that `waitFor` can be late by.
const CHECKPOINT_MS = 100;
// Renewing the lease takes several turns of the event loop, so no one turn may take long.
const YIELD_MS = 10;
// Events that a partition only passes over, or that come in a backlog, are not worth a write per batch.
const IDLE_CHECKPOINT_MS = 20;
const BACKLOG = 100;
// With more in memory at once, garbage collection slows a backlog down.
const READ_AHEAD = 500;
// The probe for an outage must be short, or it would wait for the end of the outage and then find none.
const PROBE_MS = 500;
// Reading the clock costs a fifth as much as decoding a small event.
const BYTES_PER_CLOCK_READING = 1_024;
const CHUNK_COMMITS = 256;
const CHUNK_BYTES = 512 * 1024;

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

/** Follows the log from a partition's checkpoint and hands the events to its sink, until it is stopped or storage fails. */
export class DeliveryLoop {
  readonly #wait: Wait;
  readonly #ended = new AbortController();
  /** As `#ended.signal.aborted`, which is too slow to read for each event. */
  #hasEnded = false;
  #queue: Promise<unknown> = Promise.resolve();
  #idleTimer: NodeJS.Timeout | undefined;
  #recheckTimer: NodeJS.Timeout | undefined;
  #unsavedSince = 0;

  constructor(private readonly options: DeliveryLoopOptions) {
    this.#wait = { timeoutMs: options.timeoutMs, signal: options.signal };
    this.#ended.signal.addEventListener("abort", () => {
      this.#hasEnded = true;
    });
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
      const range = { after, readAhead: Math.max(READ_AHEAD, batchSize) };
      // A large batch saves writes, and while they are put off there are none to save.
      const maxCommits = (): number => Math.max(CHUNK_COMMITS, this.options.writeBehind?.isHolding ? 0 : batchSize);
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
      clearTimeout(this.#idleTimer);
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
    this.#enqueueDetached(() => this.options.deadLetters.retryRequested((letter) => this.#retryLetter(letter)));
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

  async #retryLetter({
    id,
    position,
    attempts,
    outOfOrder = false,
  }: StoredDeadLetter): Promise<HandlerFault | undefined> {
    const { log, checkpoints, name, logger } = this.options;
    const entry = await log.get(parsePosition(position).sequence, this.#wait);
    if (!entry) return new HandlerFault(new Error("Its commit is no longer in the log."));
    const batch = await this.#reload([{ entry, position }]);
    const fault = await this.#attempt(batch, checkpoints.reached, attempts + 1, { id, outOfOrder });
    if (!fault) return undefined;
    const redacted = this.#redact(fault);
    const facts = { subscription: name, position, error: redacted };
    logger.warn(`The retry of dead letter ${id} of ${name} failed, so it stays: ${truncateMessage(redacted)}`, facts);
    return new HandlerFault(redacted);
  }

  /** Decodes events again: handlers may have changed those they were given, and a person may have been forgotten. */
  async #reload(batch: readonly Delivery[]): Promise<Delivery[]> {
    const { selector } = this.options;
    await selector.unlock([...new Set(batch.map(({ entry }) => entry))], this.#wait);
    return batch.flatMap(({ entry, position }) => selector.at(entry, position));
  }

  /** An error as it may be logged and stored. */
  #redact({ error, personal }: HandlerFault): unknown {
    return personal || this.options.personal ? redactError(error) : error;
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
    if (checkpoints.isSaved) this.#unsavedSince = yieldedAt;

    for (let from = 0; from < deliveries.length; ) {
      const to = endOfBatch(deliveries, from, batchLimit());
      let batch = deliveries.slice(from, to);
      const upTo = to === deliveries.length ? end : (batch.at(-1) as Delivery);
      from = to;
      if (this.options.selector.areStale(batch)) batch = await this.#reload(batch);
      // Most handlers succeed and many need no promise, so this loop waits only when it must.
      let fault: HandlerFault | undefined;
      const outcome = this.#call(batch, upTo, 1, undefined, mayHold);
      try {
        if (outcome instanceof HandlerFault) fault = outcome;
        else if (outcome) await outcome;
      } catch (error) {
        fault = this.#asHandlerFault(error);
      }
      if (fault) await this.#recover(batch, upTo, fault);
      else checkpoints.advance(upTo);
      if (performance.now() - yieldedAt < YIELD_MS) continue;
      if (this.#isOverdue) await this.#save();
      await setImmediate();
      yieldedAt = performance.now();
    }

    checkpoints.advance(end);
    await writeBehind?.afterChunk(entries, deliveries.length, end.position, this.#wait);
    const pauseMs = isBehind ? CHECKPOINT_MS : this.#pauseMs(entries, deliveries.length > 0);
    const isDue = pauseMs === 0 ? deliveries.length > 0 : performance.now() - this.#unsavedSince >= pauseMs;
    if (writeBehind?.isHolding ? writeBehind.isDue : isDue) await this.#save();
    if (pauseMs > 0) this.#idleTimer?.refresh();
    if (!checkpoints.isSaved)
      this.#idleTimer ??= setTimeout(() => this.#enqueueDetached(() => this.#saveIdle()), IDLE_CHECKPOINT_MS);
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

  /** How long a partition that is not behind puts off its checkpoint while more entries keep coming. */
  #pauseMs(entries: readonly LogEntry[], hasHandled: boolean): number {
    const { pacer, isAwaited } = this.options;
    const now = performance.now();
    pacer.note((entries.at(-1) as LogEntry).sequence, now);
    const pauseMs = isAwaited() ? 0 : Math.min(pacer.pauseMs(now), CHECKPOINT_MS);
    return hasHandled || pauseMs > IDLE_CHECKPOINT_MS ? pauseMs : 0;
  }

  get #isOverdue(): boolean {
    const { writeBehind } = this.options;
    return writeBehind?.isHolding ? writeBehind.isDue : performance.now() - this.#unsavedSince >= CHECKPOINT_MS;
  }

  async #saveIdle(): Promise<void> {
    if (this.options.writeBehind?.isHolding && !this.#isOverdue) return void this.#idleTimer?.refresh();
    clearTimeout(this.#idleTimer);
    this.#idleTimer = undefined;
    return this.#save();
  }

  async #save(): Promise<void> {
    if (!this.options.checkpoints.isSaved) await this.options.checkpoints.save(this.#wait);
    this.#unsavedSince = performance.now();
  }

  /** One call of the sink. Gives the fault if the events are to blame, and throws if anything else is. */
  async #attempt(
    batch: readonly Delivery[],
    upTo: VerifiedPosition,
    attempt: number,
    letter?: DeadLetterRetry,
  ): Promise<HandlerFault | undefined> {
    const outcome = this.#call(batch, upTo, attempt, letter);
    const fault =
      outcome instanceof HandlerFault ? outcome : await outcome?.then(() => undefined, this.#asHandlerFault);
    if (!fault) this.options.checkpoints.advance(upTo);
    return fault;
  }

  /** Begins an attempt, and gives the sink's own promise if it has one, since each further promise costs time per event. */
  #call(
    batch: readonly Delivery[],
    upTo: VerifiedPosition,
    attempt: number,
    letter?: DeadLetterRetry,
    mayHold?: boolean,
  ): HandlerFault | undefined | Promise<void> {
    const { name, partition, signal, claim, sink, checkpoints } = this.options;
    if (!claim.held) throw claim.signal.reason;
    if (this.#hasEnded) throw this.#ended.signal.reason;
    const faulty = batch.find((delivery) => delivery.fault)?.fault;
    if (faulty) return new HandlerFault(faulty.error, faulty.personal);

    if (batch.length === 0) return undefined;
    const context: HandlerContext = { subscription: name, partition, attempt, signal };
    try {
      const routed = routedEventsIn(batch);
      const pending = new PendingCheckpoint(checkpoints, upTo, letter?.id);
      // Each call starts afresh, or it would see what an earlier handler put into the context with `enterWith`.
      return withoutContext(() =>
        inTracesOf(batch, name, () => sink.handle(routed, context, pending, letter, mayHold)),
      );
    } catch (error) {
      return this.#asHandlerFault(error);
    }
  }

  readonly #asHandlerFault = (error: unknown): HandlerFault => {
    const { claim, stopping, name, logger } = this.options;
    if (!(error instanceof HandlerFault)) throw error;
    if (claim.held && !stopping.aborted) return error;
    // The stop itself may be the cause, so `onError` must not get the chance to pass over the event.
    logger.warn(
      `A handler of ${name} failed while it was stopping, and will run again: ${truncateMessage(this.#redact(error))}`,
    );
    throw stopping.reason ?? claim.signal.reason;
  };

  /** A handler's own calls fail too when the log is down. This then throws, so that no event is blamed. */
  async #ruleOutOutage({ error }: HandlerFault): Promise<void> {
    if (!isOutage(error)) return;
    await this.options.log.lastSequence({ ...this.#wait, timeoutMs: PROBE_MS });
  }

  /** Narrows a failure down to one event, and then does as `onError` says until that event is dealt with. */
  async #recover(batch: readonly Delivery[], upTo: VerifiedPosition, first: HandlerFault): Promise<void> {
    const { checkpoints, backoff, logger, name, reporter, sink } = this.options;
    if (!checkpoints.isSaved) await checkpoints.save(this.#wait);

    if (batch.length > 1) {
      logger.debug(`A batch of ${name} failed, and is tried in halves: ${messageOf(this.#redact(first))}`);
      const [left, right] = [batch.slice(0, batch.length >> 1), batch.slice(batch.length >> 1)];
      for (const [half, end] of [
        [left, left.at(-1) as Delivery],
        [right, upTo],
      ] as const) {
        const fault = await this.#attempt(await this.#reload(half), end, 1);
        if (fault) await this.#recover(half, end, fault);
      }
      return;
    }

    const delivery = batch[0] as Delivery;
    const tryOnce = async (attempt: number): Promise<void> => {
      const fault = attempt === 1 ? first : await this.#attempt(await this.#reload(batch), upTo, attempt);
      if (!fault) return;
      await this.#ruleOutOutage(fault);
      const redacted = this.#redact(fault);
      const action = await applyErrorPolicy(this.options, delivery, fault.error, redacted, attempt);
      if (action === "retry") throw fault;
      if (action === "park") {
        sink.beforePark?.();
        await this.options.deadLetters.park(delivery, redacted, attempt);
      }
      checkpoints.advance(upTo);
      if (action !== "skip" || !sink.afterSkip) return;
      await this.#save();
      await sink.afterSkip(delivery.position, this.#wait);
    };
    await retry(
      tryOnce,
      { ...backoff, when: (error) => error instanceof HandlerFault },
      { timeoutMs: Infinity, signal: this.#ended.signal },
    );
    reporter.advanced(checkpoints.reached.position);
  }
}

/** Small chunks, so that the first events are handled early, and few decoded ones live to see a garbage collection. */
function* chunksOf(entries: readonly LogEntry[], maxCommits: () => number): Generator<LogEntry[]> {
  for (let from = 0, to = 0; from < entries.length; from = to) {
    const end = Math.min(entries.length, from + maxCommits());
    for (let bytes = 0; to < end && bytes < CHUNK_BYTES; to++) {
      bytes += (entries[to] as LogEntry).body.length;
    }
    yield entries.slice(from, to);
  }
}

/** The events of deliveries that have no fault. Each such delivery has an event and a route. */
function routedEventsIn(batch: readonly Delivery[]): readonly RoutedEvent<unknown>[] {
  if (!batch.some(({ parts }) => parts)) return batch as readonly RoutedEvent<unknown>[];
  return batch.flatMap((delivery) => delivery.parts ?? (delivery as RoutedEvent<unknown>));
}

/** A batch is either good events, or one faulty event alone. Only the parts of a single stored event may overfill it. */
function endOfBatch(deliveries: readonly Delivery[], from: number, batchSize: number): number {
  let to = from + 1;
  if (deliveries[from]?.fault) return to;
  for (let size = deliveries[from]?.parts?.length ?? 1; to < deliveries.length; to++) {
    const { fault, parts } = deliveries[to] as Delivery;
    size += parts?.length ?? 1;
    if (fault || size > batchSize) break;
  }
  return to;
}
