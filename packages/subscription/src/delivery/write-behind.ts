import type { Log, LogEntry, Position } from "@contrail-es/event";
import type { Wait } from "@contrail-es/runtime";
import type { PendingCheckpoint } from "../checkpoints/checkpoint-writer.js";
import type { HeldEffects } from "./event-sink.js";

// Only a chunk of this many commits or events is worth asking for the end of the log, and only so often.
const LARGE_CHUNK = 100;
const ASK_EVERY_MS = 1_000;
const FAR_BEHIND_EVENTS = 1_000;
const FAR_BEHIND_MS = 1_000;
// A write before the end of a backlog saves work from a crash, but every document in it may have to be written again.
const EVENTS_PER_WRITE = 20;
const MIN_HOLD_MS = 5_000;
const MAX_HOLD_MS = 60_000;
const HOLD_TO_WRITE_RATIO = 4;
const STALL_MS = 2_000;

/** What one partition's write-behind works with. */
export interface WriteBehindOptions {
  readonly effects: HeldEffects;
  readonly log: Pick<Log, "lastSequence">;
  /** Aborts when a partition that is stopping has no more time to write. */
  readonly outOfTime: AbortSignal;
  /** Is told how far the effects in memory reach. */
  onHeld(through: Position): void;
}

/** Decides when a sink that is far behind may hold the effects of events in memory, and when it must write them. */
export class WriteBehind {
  #head = 0;
  #askedAt = -Infinity;
  #isInBacklog = false;
  #isRequested = false;
  #heldSince = 0;
  #progressedAt = 0;
  /** The first write need not wait, so that even a process which keeps crashing gets on. */
  #minHoldMs = 0;
  #failure: { readonly error: unknown } | undefined;

  constructor(private readonly options: WriteBehindOptions) {}

  /** No checkpoint may move until `write` has succeeded. */
  get isHolding(): boolean {
    return this.options.effects.writes > 0 || this.#failure !== undefined;
  }

  /** Whether what is held should be written now. */
  get isDue(): boolean {
    const { events, writes, isFull } = this.options.effects;
    const now = performance.now();
    if (!this.#isInBacklog || this.#isRequested || isFull || now - this.#progressedAt >= STALL_MS) return true;
    const heldMs = now - this.#heldSince;
    return heldMs >= this.#minHoldMs && (events >= EVENTS_PER_WRITE * writes || heldMs >= MAX_HOLD_MS);
  }

  /** Whether the effects of a chunk of the log, which has this many events for the partition, may be held. */
  async mayHold(entries: readonly LogEntry[], events: number, wait: Wait): Promise<boolean> {
    this.#progressedAt = performance.now();
    if (!this.isHolding) this.#heldSince = this.#progressedAt;
    const size = Math.max(events, entries.length);
    if (this.#isInBacklog || size < LARGE_CHUNK) return this.#isInBacklog;
    if (this.#progressedAt - this.#askedAt >= ASK_EVERY_MS) await this.#askForHead(wait);
    this.#isInBacklog = this.#isFarBehind(entries, events);
    return this.#isInBacklog;
  }

  /** Notes that a chunk has been handled, through `reached`. The backlog may end with it. */
  async afterChunk(entries: readonly LogEntry[], events: number, reached: Position, wait: Wait): Promise<void> {
    if (!this.#isInBacklog) return;
    if ((entries.at(-1) as LogEntry).sequence >= this.#head) {
      // On a busy log many events are always on their way, so their number alone would never end the backlog.
      const keepsUp = performance.now() - this.#askedAt < FAR_BEHIND_MS;
      await this.#askForHead(wait);
      this.#isInBacklog = !keepsUp && this.#isFarBehind(entries, events);
    }
    this.#progressedAt = performance.now();
    if (this.#isInBacklog && this.isHolding) this.options.onHeld(reached);
  }

  /** Someone may be waiting for what is held. */
  request(): void {
    this.#isRequested = this.isHolding;
  }

  /** Writes what is held, and then `checkpoint`. After a failure the partition must start again from storage. */
  async write(checkpoint: PendingCheckpoint, { timeoutMs }: Wait): Promise<void> {
    if (this.#failure) throw this.#failure.error;
    const startedAt = performance.now();
    try {
      await this.options.effects.write(checkpoint, { timeoutMs, signal: this.options.outOfTime });
    } catch (error) {
      this.#failure = { error };
      throw error;
    }
    const now = performance.now();
    this.#minHoldMs = Math.max(MIN_HOLD_MS, HOLD_TO_WRITE_RATIO * (now - startedAt));
    [this.#heldSince, this.#progressedAt, this.#isRequested] = [now, now, false];
  }

  /** Commits differ in size, so those that remain are taken to be like the ones in hand. */
  #isFarBehind(entries: readonly LogEntry[], events: number): boolean {
    const commits = this.#head - (entries.at(-1) as LogEntry).sequence;
    return commits * Math.max(1, events / entries.length) >= FAR_BEHIND_EVENTS;
  }

  /** Without an answer the partition counts as caught up, and so writes at once. */
  async #askForHead({ timeoutMs, signal }: Wait): Promise<void> {
    const wait = { timeoutMs: Math.min(timeoutMs, STALL_MS), signal };
    this.#head = await this.options.log.lastSequence(wait).catch(() => this.#head);
    this.#askedAt = performance.now();
  }
}
