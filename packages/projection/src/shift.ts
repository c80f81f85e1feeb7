import { setImmediate } from "node:timers/promises";
import {
  type Backoff,
  type Claim,
  encodeRecord,
  isPromise,
  type Key,
  type LogEntry,
  messageOf,
  placeOf,
  type RecordedEvent,
  retry,
  sequenceBefore,
  type Wait,
} from "@contrail-es/event";
import type { Cursor } from "./cursor.js";
import type { Deliveries, Delivery } from "./deliveries.js";
import { type Mark, markOf } from "./mark.js";
import { decodeLetter, type Letter, type LetterChange } from "./records.js";
import type { RegistryParts } from "./registry.js";
import { briefly, type Reporter } from "./reporter.js";
import type { ErrorAction, HandlerContext, ReaderOptions } from "./subscription.js";
import { HandlerFault, type PartitionTarget } from "./target.js";

// The most work that a crash can make a partition do again, and that `waitFor` can be late by.
const CHECKPOINT_MS = 100;
// Events that a partition only passes over are not worth a write each.
const IDLE_CHECKPOINT_MS = 20;

/** What to do when a handler fails. */
export interface FailurePolicy {
  readonly onError: ReaderOptions["onError"];
  readonly backoff: Backoff;
}

/** All that a shift works with. */
export interface ShiftParts extends RegistryParts, FailurePolicy {
  readonly name: string;
  readonly partition: number;
  readonly batchSize: number;
  readonly claim: Claim;
  readonly target: PartitionTarget;
  readonly deliveries: Deliveries;
  readonly cursor: Cursor;
  readonly reporter: Reporter;
  readonly letters: Key;
  /** Aborts when no further event should be begun. */
  readonly stopping: AbortSignal;
  /** Aborts when even the event in hand should be dropped. */
  readonly signal: AbortSignal;
}

/** One partition's work from one reading of its checkpoint, until it is stopped or the storage fails. */
export class Shift {
  readonly #wait: Wait;
  readonly #broken = new AbortController();
  #turn: Promise<unknown> = Promise.resolve();
  #idleTimer: NodeJS.Timeout | undefined;

  constructor(private readonly parts: ShiftParts) {
    this.#wait = { timeoutMs: parts.timeoutMs, signal: parts.signal };
  }

  /** Follows the log. It only ever ends by throwing, and by then what was handled is in the checkpoint. */
  async run({ parked, retried }: LetterChange): Promise<void> {
    const { commits, cursor, stopping, timeoutMs } = this.parts;
    cursor.holdsLetter = true;
    const stop = (): void => this.#broken.abort(stopping.reason);
    stopping.addEventListener("abort", stop);
    try {
      stopping.throwIfAborted();
      // Writing the checkpoint before any event fences off the owner before, should it still be running.
      await this.#inTurn(async () => {
        if (retried) await this.#removeLetter(retried);
        await (parked ? this.#park(cursor.reached, parked) : cursor.save(this.#wait));
        cursor.holdsLetter = false;
      });
      this.retryLetters();
      const after = sequenceBefore(placeOf(cursor.reached.position));
      for await (const entries of commits.log.scan({ after }, { timeoutMs, signal: this.#broken.signal })) {
        await this.#inTurn(() => this.#work(entries));
      }
    } catch (error) {
      throw this.#broken.signal.aborted ? this.#broken.signal.reason : error;
    } finally {
      stopping.removeEventListener("abort", stop);
      this.#broken.abort();
      clearTimeout(this.#idleTimer);
      await this.#turn;
      if (!cursor.isSaved && !cursor.holdsLetter && this.parts.claim.held)
        await cursor.save(this.#wait).catch(() => {});
    }
  }

  /** Handles the dead letters that someone has asked to have retried, between two runs of events. */
  retryLetters(): void {
    this.#aside(async () => {
      const { bucket, letters, partition, name, cursor } = this.parts;
      for (const key of await bucket.keys(letters, this.#wait)) {
        const entry = key.at(-1)?.endsWith(`.${partition}`) ? await bucket.get(key, this.#wait) : undefined;
        const letter = entry && decodeLetter(entry.value, name);
        if (!entry || !letter?.retry) continue;
        cursor.holdsLetter = true;
        const fault = await this.#retryLetter(letter);
        const failed = fault && {
          ...letter,
          retry: undefined,
          attempts: letter.attempts + 1,
          error: briefly(fault.error),
        };
        if (failed) await bucket.update(key, encodeRecord(failed), entry.revision, this.#wait);
        else await this.#removeLetter(letter.id);
        cursor.holdsLetter = false;
      }
    });
  }

  #removeLetter(id: string): Promise<void> {
    return this.parts.bucket.remove([...this.parts.letters, id], Number.MAX_SAFE_INTEGER, this.#wait);
  }

  async #retryLetter({ id, position, attempts }: Letter): Promise<HandlerFault | undefined> {
    const { commits, deliveries, cursor } = this.parts;
    const entry = await commits.log.get(placeOf(position).sequence, this.#wait);
    if (!entry) return new HandlerFault(new Error("Its commit is no longer in the log."));
    return this.#attempt(deliveries.at(entry, position), cursor.reached, attempts + 1, id);
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const done = this.#turn.then(work);
    this.#turn = done.catch(() => {});
    return done;
  }

  /** Work that nobody awaits. Its failure ends the shift. */
  #aside(work: () => Promise<void>): void {
    const { signal } = this.#broken;
    this.#inTurn(async () => (signal.aborted ? undefined : work())).catch((error: unknown) =>
      this.#broken.abort(error),
    );
  }

  async #work(entries: readonly LogEntry[]): Promise<void> {
    const { cursor, batchSize } = this.parts;
    const deliveries = this.parts.deliveries.from(entries, cursor.reached.position);
    const last = markOf(entries.at(-1) as LogEntry);
    const end = last.position > cursor.reached.position ? last : cursor.reached;
    let breathedAt = performance.now();

    for (let from = 0; from < deliveries.length; ) {
      const to = endOfRun(deliveries, from, batchSize);
      const run = deliveries.slice(from, to);
      const mark = to === deliveries.length ? end : (run.at(-1) as Delivery);
      from = to;
      // Most handlers succeed and many need no promise, so this loop waits only when it must.
      let fault = this.#attempt(run, mark, 1);
      if (isPromise(fault)) fault = await fault;
      if (fault) await this.#recover(run, mark, fault);
      if (performance.now() - breathedAt < CHECKPOINT_MS) continue;
      if (!cursor.isSaved) await cursor.save(this.#wait);
      await setImmediate();
      breathedAt = performance.now();
    }

    cursor.reached = end;
    if (deliveries.length > 0 && !cursor.isSaved) await cursor.save(this.#wait);
    if (!cursor.isSaved) this.#idleTimer ??= setTimeout(() => this.#aside(() => this.#saveIdle()), IDLE_CHECKPOINT_MS);
    // A log in memory never makes this wait, and the lease must be renewed meanwhile.
    await setImmediate();
  }

  async #saveIdle(): Promise<void> {
    this.#idleTimer = undefined;
    if (!this.parts.cursor.isSaved) await this.parts.cursor.save(this.#wait);
  }

  /** One call of the target. Gives the fault if the events are to blame, and throws if anything else is. */
  #attempt(
    run: readonly Delivery[],
    mark: Mark,
    attempt: number,
    retried?: string,
  ): HandlerFault | undefined | Promise<HandlerFault | undefined> {
    const { name, partition, signal, claim, target, cursor } = this.parts;
    if (!claim.held) throw claim.signal.reason;
    this.#broken.signal.throwIfAborted();
    const faulty = run.find((delivery) => delivery.fault)?.fault;
    if (faulty) return new HandlerFault(faulty.error);

    const succeeded = (revision: number | undefined): undefined => {
      if (revision === undefined) cursor.reached = mark;
      else cursor.saved(mark, revision);
    };
    if (run.length === 0) return succeeded(undefined);
    const context: HandlerContext = { subscription: name, partition, attempt, signal };
    try {
      const revision = target.handle(
        run.map(({ event }) => event as RecordedEvent),
        context,
        () => cursor.next(mark, { retried }),
        retried !== undefined,
      );
      return isPromise(revision) ? revision.then(succeeded, this.#blame) : succeeded(revision);
    } catch (error) {
      return this.#blame(error);
    }
  }

  readonly #blame = (error: unknown): HandlerFault => {
    // A handler that fails because it was told to give up says nothing about its event.
    if (error instanceof HandlerFault && !this.parts.signal.aborted) return error;
    throw error;
  };

  /** Narrows a failure down to one event, and then does as `onError` says until that event is dealt with. */
  async #recover(run: readonly Delivery[], mark: Mark, first: HandlerFault): Promise<void> {
    const { cursor, deliveries, backoff, logger, name, reporter } = this.parts;
    // Handlers may have changed the events that they were given, so each attempt gets its own.
    const anew = (part: readonly Delivery[]): Delivery[] =>
      part.flatMap(({ entry, position }) => deliveries.at(entry, position));
    if (!cursor.isSaved) await cursor.save(this.#wait);

    if (run.length > 1) {
      logger.debug(`A batch of ${name} failed, and is tried in halves: ${messageOf(first.error)}`);
      const [left, right] = [run.slice(0, run.length >> 1), run.slice(run.length >> 1)];
      for (const [half, end] of [
        [left, left.at(-1) as Delivery],
        [right, mark],
      ] as const) {
        const fault = await this.#attempt(anew(half), end, 1);
        if (fault) await this.#recover(half, end, fault);
      }
      return;
    }

    const delivery = run[0] as Delivery;
    const tryOnce = async (attempt: number): Promise<void> => {
      const fault = attempt === 1 ? first : await this.#attempt(anew(run), mark, attempt);
      if (!fault) return;
      const action = await this.#judge(delivery, fault.error, attempt);
      if (action === "retry") throw fault;
      if (action === "park")
        await this.#park(delivery, letterFor(delivery, this.parts.partition, fault.error, attempt));
      cursor.reached = mark;
    };
    await retry(
      tryOnce,
      { ...backoff, when: (error) => error instanceof HandlerFault },
      { timeoutMs: Infinity, signal: this.#broken.signal },
    );
    reporter.advanced(cursor.reached.position);
  }

  async #judge({ position, event }: Delivery, error: unknown, attempt: number): Promise<ErrorAction> {
    const { name: subscription, partition, onError, logger, reporter } = this.parts;
    const facts = { subscription, partition, position, error, attempt };
    let action: ErrorAction = "retry";
    try {
      const chosen = (await onError?.({ ...facts, event })) ?? "retry";
      if (!Object.hasOwn(CONSEQUENCES, chosen)) throw new Error('It must give "retry", "skip" or "park".');
      action = chosen;
    } catch (thrown) {
      logger.error(`onError of ${subscription} failed, so the event is retried: ${messageOf(thrown)}`, {
        ...facts,
        error: thrown,
      });
    }
    const message = `${subscription} failed at position ${position} (attempt ${attempt}), and ${CONSEQUENCES[action]}: ${briefly(error)}`;
    logger[action === "retry" ? "error" : "warn"](message, facts);
    await reporter.failed(error, position, attempt, action === "retry");
    return action;
  }

  async #park(mark: Mark, letter: Letter): Promise<void> {
    const { cursor, bucket, letters } = this.parts;
    cursor.holdsLetter = true;
    await cursor.save(this.#wait, mark, { parked: letter });
    await bucket.update([...letters, letter.id], encodeRecord(letter), 0, this.#wait);
    await cursor.save(this.#wait, mark);
    cursor.holdsLetter = false;
  }
}

const CONSEQUENCES = { retry: "is blocked until a retry succeeds", skip: "skips the event", park: "parks the event" };

/** A run is a batch of good events, or one faulty event alone. */
function endOfRun(deliveries: readonly Delivery[], from: number, batchSize: number): number {
  let to = from + 1;
  if (deliveries[from]?.fault) return to;
  while (to < deliveries.length && to - from < batchSize && !deliveries[to]?.fault) to++;
  return to;
}

function letterFor(
  { position, entry, eventId, eventType }: Delivery,
  partition: number,
  error: unknown,
  attempts: number,
): Letter {
  const { aggregateType, aggregateId } = entry;
  const parkedAt = new Date().toISOString();
  return {
    id: `${position}.${partition}`,
    position,
    partition,
    aggregateType,
    aggregateId,
    eventId,
    eventType,
    error: briefly(error),
    attempts,
    parkedAt,
  };
}
