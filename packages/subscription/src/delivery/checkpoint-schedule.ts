import type { LogEntry } from "@contrail-es/event";
import type { Wait } from "@contrail-es/runtime";
import type { DeliveryLoopOptions } from "./loop-options.js";

// This bounds the work that a crash can make a partition do again, and that `waitFor` can be late by.
const CHECKPOINT_MS = 100;
// Events that a partition only passes over, or that come in a backlog, are not worth a write per batch.
const IDLE_CHECKPOINT_MS = 20;

/** Decides when a delivery loop saves its checkpoint. */
export class CheckpointSchedule {
  #idleTimer: NodeJS.Timeout | undefined;
  #unsavedSince = 0;

  /** `enqueue` runs work between two chunks. */
  constructor(
    private readonly options: Pick<DeliveryLoopOptions, "checkpoints" | "pacer" | "isAwaited" | "writeBehind">,
    private readonly wait: Wait,
    private readonly enqueue: (work: () => Promise<void>) => void,
  ) {}

  beforeChunk(now: number): void {
    if (this.options.checkpoints.isSaved) this.#unsavedSince = now;
  }

  /** Saves the checkpoint if that is due, and otherwise has it saved once the loop is idle. */
  async afterChunk(entries: readonly LogEntry[], hasHandled: boolean, isBehind: boolean): Promise<void> {
    const { checkpoints, writeBehind } = this.options;
    const pauseMs = isBehind ? CHECKPOINT_MS : this.#pauseMs(entries, hasHandled);
    const isDue = pauseMs === 0 ? hasHandled : performance.now() - this.#unsavedSince >= pauseMs;
    if (writeBehind?.isHolding ? writeBehind.isDue : isDue) await this.save();
    if (pauseMs > 0) this.#idleTimer?.refresh();
    if (!checkpoints.isSaved)
      this.#idleTimer ??= setTimeout(() => this.enqueue(() => this.#saveIdle()), IDLE_CHECKPOINT_MS);
  }

  stop(): void {
    clearTimeout(this.#idleTimer);
  }

  /** How long a partition that is not behind puts off its checkpoint while more entries keep coming. */
  #pauseMs(entries: readonly LogEntry[], hasHandled: boolean): number {
    const { pacer, isAwaited } = this.options;
    const now = performance.now();
    pacer.note((entries.at(-1) as LogEntry).sequence, now);
    const pauseMs = isAwaited() ? 0 : Math.min(pacer.pauseMs(now), CHECKPOINT_MS);
    return hasHandled || pauseMs > IDLE_CHECKPOINT_MS ? pauseMs : 0;
  }

  get isOverdue(): boolean {
    const { writeBehind } = this.options;
    return writeBehind?.isHolding ? writeBehind.isDue : performance.now() - this.#unsavedSince >= CHECKPOINT_MS;
  }

  async #saveIdle(): Promise<void> {
    if (this.options.writeBehind?.isHolding && !this.isOverdue) return void this.#idleTimer?.refresh();
    clearTimeout(this.#idleTimer);
    this.#idleTimer = undefined;
    return this.save();
  }

  async save(): Promise<void> {
    if (!this.options.checkpoints.isSaved) await this.options.checkpoints.save(this.wait);
    this.#unsavedSince = performance.now();
  }
}
