// The log is busy while it grows by a commit per millisecond, measured over this long.
const SAMPLE_MS = 20;
// On a busy log, each further partition that runs here adds this much to the time between a partition's checkpoints.
const PAUSE_PER_PARTITION_MS = 5;

/**
 * Spaces out the checkpoints of the partitions that one app runs. A checkpoint costs as much as an append, so on a busy
 * log many partitions that each wrote one per batch would leave little time for anything else.
 */
export class CheckpointPacer {
  /** The partitions that follow the log now. */
  partitions = 0;
  #sequence = 0;
  #sampleStart = 0;
  #commitsInSample = 0;
  #busyUntil = 0;

  /** Notes that a partition has been given the log up to this sequence. */
  note(sequence: number, now: number): void {
    if (sequence <= this.#sequence) return;
    if (now - this.#sampleStart > SAMPLE_MS) [this.#sampleStart, this.#commitsInSample] = [now, 0];
    this.#commitsInSample += this.#sequence === 0 ? 1 : sequence - this.#sequence;
    this.#sequence = sequence;
    if (this.#commitsInSample >= SAMPLE_MS) this.#busyUntil = now + 2 * SAMPLE_MS;
  }

  /** How long a partition should let handled events go without a checkpoint. It is 0 if alone, or on a quiet log. */
  pauseMs(now: number): number {
    return now < this.#busyUntil ? (this.partitions - 1) * PAUSE_PER_PARTITION_MS : 0;
  }
}
