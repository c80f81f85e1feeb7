import { setImmediate } from "node:timers/promises";
import { type Log, type LogEntry, parsePosition, sequenceBefore } from "@contrail-es/event";
import type { Claim } from "@contrail-es/leases";
import { isOutage, isPromise, type Logger, messageOf, retry, type Wait, withoutContext } from "@contrail-es/runtime";
import { type CheckpointWriter, PendingCheckpoint } from "../checkpoints/checkpoint-writer.js";
import { markOf, type VerifiedPosition } from "../checkpoints/verified-position.js";
import type { DeadLetterWriter } from "../dead-letters/dead-letter-writer.js";
import { applyErrorPolicy, type FailurePolicy } from "../failures/error-policy.js";
import { HandlerFault } from "../failures/faults.js";
import { redactError } from "../failures/redact-error.js";
import type { DeadLetterChange, Letter } from "../registry/records.js";
import { type Reporter, truncateMessage } from "../status/reporter.js";
import type { HandlerContext } from "../subscription.js";
import type { Deliveries, Delivery } from "./event-selector.js";
import type { LetterRetry, PartitionSink, RoutedEvent, WatchCall } from "./event-sink.js";
import { inTracesOf } from "./spans.js";

// The most work that a crash can make a partition do again, and that `waitFor` can be late by.
const CHECKPOINT_MS = 100;
// Renewing the lease takes several turns of the event loop, so no one turn may take long.
const TURN_MS = 10;
// Events that a partition only passes over, or that come in a backlog, are not worth a write per batch.
const IDLE_CHECKPOINT_MS = 20;
const BACKLOG = 100;
// With more in memory at once, garbage collection slows a backlog down.
const READ_AHEAD = 500;
// Short, or the probe would wait for the end of the outage and then find none.
const PROBE_MS = 500;
const STEP_COMMITS = 256;
const STEP_BYTES = 512 * 1024;

/** All that a shift works with. */
export interface ShiftParts extends FailurePolicy {
  readonly log: Log;
  readonly logger: Logger;
  readonly timeoutMs: number;
  readonly name: string;
  readonly partition: number;
  readonly batchSize: number;
  /** The most events for the next call, which may be fewer than `batchSize` after failures. */
  batchLimit(): number;
  /** Its events have personal fields, which its errors may quote. */
  readonly personal: boolean;
  readonly claim: Claim;
  readonly sink: PartitionSink;
  readonly selector: Deliveries;
  readonly checkpoints: CheckpointWriter;
  readonly reporter: Reporter;
  readonly watch: WatchCall;
  /** How long it may be idle before it checks that storage still has its checkpoint. */
  readonly recheckMs: number;
  /** Hears that the checkpoint is this shift's own, and that all up to it is done. */
  onBegun(): void;
  readonly deadLetters: DeadLetterWriter;
  /** Aborts when no further event should be begun. */
  readonly stopping: AbortSignal;
  /** Aborts when even the event in hand should be dropped. */
  readonly signal: AbortSignal;
}

/** One partition's work from one reading of its checkpoint, until it is stopped or the storage fails. */
export class DeliveryLoop {
  readonly #wait: Wait;
  readonly #broken = new AbortController();
  #turn: Promise<unknown> = Promise.resolve();
  #idleTimer: NodeJS.Timeout | undefined;
  #recheckTimer: NodeJS.Timeout | undefined;
  #unsavedSince = 0;

  constructor(private readonly parts: ShiftParts) {
    this.#wait = { timeoutMs: parts.timeoutMs, signal: parts.signal };
  }

  /** Follows the log. It only ever ends by throwing, and by then what was handled is in the checkpoint. */
  async run(unfinished: DeadLetterChange): Promise<void> {
    const { log, checkpoints, stopping, timeoutMs, batchSize } = this.parts;
    let company: Promise<void> | undefined;
    const stop = (): void => this.#broken.abort(stopping.reason);
    stopping.addEventListener("abort", stop);
    try {
      stopping.throwIfAborted();
      // Writing the checkpoint before any event fences off the owner before, should it still be running.
      await this.#inTurn(() => this.parts.deadLetters.finishChange(unfinished));
      await this.#inTurn(() => this.#begin());
      this.retryLetters();
      company = this.parts.sink.runInBackground?.(this.#broken.signal);
      const after = sequenceBefore(parsePosition(checkpoints.reached.position));
      const range = { after, readAhead: Math.max(READ_AHEAD, batchSize) };
      for await (const entries of log.scan(range, { timeoutMs, signal: this.#broken.signal })) {
        for (const step of stepsOf(entries, Math.max(STEP_COMMITS, batchSize))) {
          await this.#inTurn(() => this.#work(step, entries.length >= BACKLOG));
        }
      }
    } catch (error) {
      throw this.#broken.signal.aborted ? this.#broken.signal.reason : error;
    } finally {
      stopping.removeEventListener("abort", stop);
      this.#broken.abort();
      clearTimeout(this.#idleTimer);
      await this.#turn;
      clearTimeout(this.#recheckTimer);
      await company;
      if (!checkpoints.isSaved && !this.parts.deadLetters.hasUnfinishedChange && this.parts.claim.held)
        await checkpoints.save(this.#wait).catch(() => {});
    }
  }

  /** Handles the dead letters that someone has asked to have retried, between two runs of events. */
  retryLetters(): void {
    this.#aside(() => this.parts.deadLetters.retryRequested((letter) => this.#retryLetter(letter)));
  }

  async #begin(): Promise<void> {
    const { sink, checkpoints, recheckMs, onBegun } = this.parts;
    await sink.begin?.(new PendingCheckpoint(checkpoints, checkpoints.reached), this.#wait);
    onBegun();
    this.#recheckTimer = setTimeout(() => this.#aside(() => this.#recheck()), recheckMs).unref();
  }

  /** A write would show that storage was restored from a backup or wiped, but an idle partition makes none. */
  async #recheck(): Promise<void> {
    await this.parts.checkpoints.verify(this.#wait);
    await this.parts.sink.verify?.(this.#wait);
    this.#recheckTimer?.refresh();
  }

  async #retryLetter({ id, position, attempts, outOfOrder = false }: Letter): Promise<HandlerFault | undefined> {
    const { log, checkpoints, name, logger } = this.parts;
    const entry = await log.get(parsePosition(position).sequence, this.#wait);
    if (!entry) return new HandlerFault(new Error("Its commit is no longer in the log."));
    const run = await this.#anew([{ entry, position }]);
    const fault = await this.#attempt(run, checkpoints.reached, attempts + 1, { id, outOfOrder });
    if (!fault) return undefined;
    const told = this.#told(fault);
    const facts = { subscription: name, position, error: told };
    logger.warn(`The retry of dead letter ${id} of ${name} failed, so it stays: ${truncateMessage(told)}`, facts);
    return new HandlerFault(told);
  }

  /** Handlers may have changed the events that they were given, and a person may have been forgotten since. */
  async #anew(run: readonly Delivery[]): Promise<Delivery[]> {
    const { selector } = this.parts;
    await selector.unlock([...new Set(run.map(({ entry }) => entry))], this.#wait);
    return run.flatMap(({ entry, position }) => selector.at(entry, position));
  }

  /** An error as it may be logged and stored. */
  #told({ error, personal }: HandlerFault): unknown {
    return personal || this.parts.personal ? redactError(error) : error;
  }

  /** One piece of work at a time. After a failure the checkpoints cannot be trusted, so nothing that is queued may run. */
  #inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.#turn.then(() => {
      this.#broken.signal.throwIfAborted();
      return work();
    });
    this.#turn = done.catch((error: unknown) => this.#broken.abort(error));
    return done;
  }

  /** Work that nobody awaits. Its failure ends the shift all the same. */
  #aside(work: () => Promise<void>): void {
    void this.#inTurn(work);
  }

  async #work(entries: readonly LogEntry[], isBehind: boolean): Promise<void> {
    const { checkpoints, batchLimit } = this.parts;
    const deliveries = await this.#pick(entries);
    const last = markOf(entries.at(-1) as LogEntry);
    const end = last.position > checkpoints.reached.position ? last : checkpoints.reached;
    let breathedAt = performance.now();
    if (checkpoints.isSaved) this.#unsavedSince = breathedAt;

    for (let from = 0; from < deliveries.length; ) {
      const to = endOfRun(deliveries, from, batchLimit());
      let run = deliveries.slice(from, to);
      const mark = to === deliveries.length ? end : (run.at(-1) as Delivery);
      from = to;
      if (this.parts.selector.areStale(run)) run = await this.#anew(run);
      // Most handlers succeed and many need no promise, so this loop waits only when it must.
      let fault = this.#attempt(run, mark, 1);
      if (isPromise(fault)) fault = await fault;
      if (fault) await this.#recover(run, mark, fault);
      if (performance.now() - breathedAt < TURN_MS) continue;
      if (this.#isOverdue) await this.#save();
      await setImmediate();
      breathedAt = performance.now();
    }

    checkpoints.advance(end);
    if (isBehind ? this.#isOverdue : deliveries.length > 0) await this.#save();
    if (isBehind) this.#idleTimer?.refresh();
    if (!checkpoints.isSaved)
      this.#idleTimer ??= setTimeout(() => this.#aside(() => this.#saveIdle()), IDLE_CHECKPOINT_MS);
    // A log in memory never makes this wait, and the lease must be renewed meanwhile.
    await setImmediate();
  }

  async #pick(entries: readonly LogEntry[]): Promise<Delivery[]> {
    const { selector, checkpoints } = this.parts;
    const start = parsePosition(checkpoints.reached.position);
    await selector.unlock(entries, this.#wait);
    const picked: Delivery[] = [];
    let breathedAt = performance.now();
    for (const entry of entries) {
      selector.pick(picked, entry, start);
      if (performance.now() - breathedAt < TURN_MS) continue;
      await setImmediate();
      breathedAt = performance.now();
    }
    return picked;
  }

  get #isOverdue(): boolean {
    return performance.now() - this.#unsavedSince >= CHECKPOINT_MS;
  }

  #saveIdle(): Promise<void> {
    clearTimeout(this.#idleTimer);
    this.#idleTimer = undefined;
    return this.#save();
  }

  async #save(): Promise<void> {
    if (!this.parts.checkpoints.isSaved) await this.parts.checkpoints.save(this.#wait);
    this.#unsavedSince = performance.now();
  }

  /** One call of the sink. Gives the fault if the events are to blame, and throws if anything else is. */
  #attempt(
    run: readonly Delivery[],
    mark: VerifiedPosition,
    attempt: number,
    letter?: LetterRetry,
  ): HandlerFault | undefined | Promise<HandlerFault | undefined> {
    const { name, partition, signal, claim, sink, checkpoints } = this.parts;
    if (!claim.held) throw claim.signal.reason;
    this.#broken.signal.throwIfAborted();
    const faulty = run.find((delivery) => delivery.fault)?.fault;
    if (faulty) return new HandlerFault(faulty.error, faulty.personal);

    const succeeded = (): undefined => void checkpoints.advance(mark);
    if (run.length === 0) return succeeded();
    const context: HandlerContext = { subscription: name, partition, attempt, signal };
    try {
      // Each delivery without a fault has an event and a route.
      const routed = run as readonly RoutedEvent<unknown>[];
      const pending = new PendingCheckpoint(checkpoints, mark, letter?.id);
      // Each call starts afresh, or it would see what an earlier handler put into the context with `enterWith`.
      const handled = withoutContext(() => inTracesOf(run, name, () => sink.handle(routed, context, pending, letter)));
      return handled ? handled.then(succeeded, this.#blame) : succeeded();
    } catch (error) {
      return this.#blame(error);
    }
  }

  readonly #blame = (error: unknown): HandlerFault => {
    const { claim, stopping, name, logger } = this.parts;
    if (!(error instanceof HandlerFault)) throw error;
    if (claim.held && !stopping.aborted) return error;
    // The stop itself may be the cause, so `onError` must not get the chance to pass over the event.
    logger.warn(
      `A handler of ${name} failed while it was stopping, and will run again: ${truncateMessage(this.#told(error))}`,
    );
    throw stopping.reason ?? claim.signal.reason;
  };

  /** A handler's own calls fail too when the log is down. This then throws, so that no event is blamed. */
  async #ruleOutOutage({ error }: HandlerFault): Promise<void> {
    if (!isOutage(error)) return;
    await this.parts.log.lastSequence({ ...this.#wait, timeoutMs: PROBE_MS });
  }

  /** Narrows a failure down to one event, and then does as `onError` says until that event is dealt with. */
  async #recover(run: readonly Delivery[], mark: VerifiedPosition, first: HandlerFault): Promise<void> {
    const { checkpoints, backoff, logger, name, reporter, sink } = this.parts;
    if (!checkpoints.isSaved) await checkpoints.save(this.#wait);

    if (run.length > 1) {
      logger.debug(`A batch of ${name} failed, and is tried in halves: ${messageOf(this.#told(first))}`);
      const [left, right] = [run.slice(0, run.length >> 1), run.slice(run.length >> 1)];
      for (const [half, end] of [
        [left, left.at(-1) as Delivery],
        [right, mark],
      ] as const) {
        const fault = await this.#attempt(await this.#anew(half), end, 1);
        if (fault) await this.#recover(half, end, fault);
      }
      return;
    }

    const delivery = run[0] as Delivery;
    const tryOnce = async (attempt: number): Promise<void> => {
      const fault = attempt === 1 ? first : await this.#attempt(await this.#anew(run), mark, attempt);
      if (!fault) return;
      await this.#ruleOutOutage(fault);
      const told = this.#told(fault);
      const action = await applyErrorPolicy(this.parts, delivery, fault.error, told, attempt);
      if (action === "retry") throw fault;
      if (action === "park") {
        sink.beforePark?.();
        await this.parts.deadLetters.park(delivery, told, attempt);
      }
      checkpoints.advance(mark);
      if (action !== "skip" || !sink.afterSkip) return;
      await this.#save();
      await sink.afterSkip(delivery.position, this.#wait);
    };
    await retry(
      tryOnce,
      { ...backoff, when: (error) => error instanceof HandlerFault },
      { timeoutMs: Infinity, signal: this.#broken.signal },
    );
    reporter.advanced(checkpoints.reached.position);
  }
}

/** Small steps, so that the first events are handled early, and few decoded ones live to see a garbage collection. */
function* stepsOf(entries: readonly LogEntry[], maxCommits: number): Generator<LogEntry[]> {
  for (let from = 0, to = 0; from < entries.length; from = to) {
    for (let bytes = 0; to < entries.length && to - from < maxCommits && bytes < STEP_BYTES; to++) {
      bytes += (entries[to] as LogEntry).body.length;
    }
    yield entries.slice(from, to);
  }
}

/** A run is a batch of good events, or one faulty event alone. */
function endOfRun(deliveries: readonly Delivery[], from: number, batchSize: number): number {
  let to = from + 1;
  if (deliveries[from]?.fault) return to;
  while (to < deliveries.length && to - from < batchSize && !deliveries[to]?.fault) to++;
  return to;
}
