// A disk that syncs takes longer than this for each commit. A server that is quicker gains nothing from a batch.
const MIN_SYNC_MS = 0.1;
// With fewer commits in flight, the wait is mostly the round trip, and a batch could not pay for itself.
const MIN_IN_FLIGHT = 8;
const SAMPLES_KEPT = 8;
const BATCHES_PER_MEASUREMENT = 4;
// A batch adds latency, so it has to be clearly cheaper.
const MAX_COST_RATIO = 0.8;
const FIRST_PAUSE_MS = 1_000;
const MAX_PAUSE_MS = 60_000;
// Each sample vouches for sharing for the time that this many commits would take by themselves. Then another is taken.
const COMMITS_PER_SAMPLE = 1_500;

/** The time that has passed, and the part of it in which the process had nothing to do. */
export interface Timers {
  now(): number;
  idle(): number;
}

const TIMERS: Timers = { now: () => performance.now(), idle: () => performance.eventLoopUtilization().idle };

/**
 * Says whether plain commits should share batches. That pays if the server syncs each message, and is much slower if it
 * does not, since a lone server creates files for each batch. A client cannot ask which it is. So this samples how long
 * the process waits for each commit of a backlog, and shares while batches cost less. Only idle time counts, so that a
 * busy process is not taken for a slow disk, and only the lowest of the recent samples, so that a hiccup is not either.
 */
export class SharingPolicy {
  #isSharing = false;
  #nextChangeAt = 0;
  #pauseMs = FIRST_PAUSE_MS;
  #inFlight = 0;
  /** The most commits in flight during the sample that is being taken, or 0 if none is. */
  #sampledBacklog = 0;
  readonly #samplesMs: number[] = [];
  #batches = { count: 0, ms: 0, stored: 0 };

  constructor(private readonly timers: Timers = TIMERS) {}

  get isSharing(): boolean {
    return this.#isSharing;
  }

  /** Notes that a commit leaves by itself. Call the result when it has been answered, or has failed. */
  noteAlone(): () => void {
    this.#inFlight++;
    if (this.#sampledBacklog > 0) this.#sampledBacklog = Math.max(this.#sampledBacklog, this.#inFlight);
    if (this.#sampledBacklog > 0 || this.#inFlight < MIN_IN_FLIGHT) return this.#noteAnswered;
    this.#sampledBacklog = this.#inFlight;
    const idleBefore = this.timers.idle();
    return () => {
      this.#noteAnswered();
      this.#noteSample((this.timers.idle() - idleBefore) / this.#sampledBacklog);
      this.#sampledBacklog = 0;
    };
  }

  /** Notes that a shared batch took `ms` until the next could leave, and stored this many writes. */
  noteShared(ms: number, stored: number): void {
    if (!this.#isSharing) return;
    const batches = this.#batches;
    batches.ms += ms;
    batches.stored += stored;
    if (++batches.count < BATCHES_PER_MEASUREMENT) return;
    this.#batches = { count: 0, ms: 0, stored: 0 };
    if (batches.ms > MAX_COST_RATIO * Math.min(...this.#samplesMs) * batches.stored) {
      this.#change(false, this.#pauseMs);
      this.#pauseMs = Math.min(MAX_PAUSE_MS, 2 * this.#pauseMs);
      return;
    }
    this.#pauseMs = FIRST_PAUSE_MS;
    if (this.timers.now() >= this.#nextChangeAt) this.#change(false, 0);
  }

  readonly #noteAnswered = (): void => {
    this.#inFlight--;
  };

  #noteSample(msPerCommit: number): void {
    if (this.#samplesMs.push(msPerCommit) > SAMPLES_KEPT) this.#samplesMs.shift();
    const lowestMs = Math.min(...this.#samplesMs);
    if (lowestMs < MIN_SYNC_MS || this.timers.now() < this.#nextChangeAt) return;
    this.#change(true, COMMITS_PER_SAMPLE * this.#samplesMs.length * lowestMs);
  }

  #change(isSharing: boolean, forMs: number): void {
    this.#isSharing = isSharing;
    this.#nextChangeAt = this.timers.now() + forMs;
  }
}
