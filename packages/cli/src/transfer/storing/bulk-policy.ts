import { BATCH_COMMITS } from "../reading/batches.js";

const FIRST_SIZE = 64;
const MIN_SIZE = 16;
// A write that has no answer after a second is sent again, and other writers wait while a batch is stored.
const QUICK_MS = 300;
const SLOW_MS = 700;
const LONGEST_PAUSE = 256;

/** Decides how much an import sends at a time, from how the server took what it sent before. */
export class BulkPolicy {
  #size = FIRST_SIZE;
  #ceiling = BATCH_COMMITS;
  #pause = 0;
  #pauseLeft = 0;

  /** How many commits the next write may hold. */
  get size(): number {
    return Math.min(this.#size, this.#ceiling);
  }

  /** Whether the next write may depend on where the log ends. Ask once for each write that would gain by that. */
  mayGuardLogEnd(): boolean {
    return this.#pauseLeft-- <= 0;
  }

  /** A server that syncs each message can take seconds over a large batch, so the size follows the time taken. */
  noteStored(count: number, elapsedMs: number, guardedLogEnd: boolean): void {
    if (guardedLogEnd) this.#pause = 0;
    if (elapsedMs > SLOW_MS) this.#shrink();
    else if (elapsedMs < QUICK_MS) this.#size = Math.max(this.#size, 2 * count);
  }

  /** Busy writers move the log's end all the time, so each failure of that guard doubles the pause before its next use. */
  noteConflict(guardedLogEnd: boolean): void {
    this.#shrink();
    if (!guardedLogEnd) return;
    this.#pause = Math.min(LONGEST_PAUSE, Math.max(1, 2 * this.#pause));
    this.#pauseLeft = this.#pause;
  }

  /** The server's `limits.batch.max_msgs` is less than `count`. */
  noteTooMany(count: number): void {
    this.#ceiling = Math.ceil(count / 2);
  }

  #shrink(): void {
    this.#size = Math.max(MIN_SIZE, Math.floor(this.size / 2));
  }
}
