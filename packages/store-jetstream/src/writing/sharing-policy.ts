// A disk that syncs takes longer than this for each commit.
const MIN_SYNC_MS = 0.1;
// With fewer commits in flight, the wait is mostly the round trip, and a batch could not pay for itself.
const MIN_IN_FLIGHT = 8;
const MIN_SAMPLE_MS = 50;
// A longer pause with nothing in flight ends a backlog, and its sample.
const MAX_LULL_MS = 5;
const SAMPLES_KEPT = 3;
const BATCHES_PER_MEASUREMENT = 8;
// A batch adds latency and headers, so it has to be cheaper by some margin.
const MAX_COST_RATIO = 0.9;
const FIRST_PAUSE_MS = 250;
const MAX_PAUSE_MS = 60_000;
// Sharing goes on for this many times as long as its sample took. Then writes by themselves are sampled again.
const SHARING_PER_SAMPLE = 25;
// A sample that was taken during an outage must not count for long.
const MAX_SHARING_MS = 30_000;

/** The time that has passed, and the part of it in which the process had nothing to do. */
export interface Timers {
  now(): number;
  idle(): number;
}

const TIMERS: Timers = { now: () => performance.now(), idle: () => performance.eventLoopUtilization().idle };

/**
 * Says whether writes should share batches. Whether that pays depends on the servers' disks and settings, which a client
 * cannot ask about. So this samples what a write of a backlog costs by itself, tries batches, and keeps to them while
 * they cost less. Each time that they do not, the next trial comes later.
 *
 * A lone server creates files for each batch, so a trial is costly if it does not sync. There a trial needs evidence: in
 * every recent sample, the process has sat idle for as long as a sync takes. Neither a busy process nor a hiccup does that.
 */
export class SharingPolicy {
  #isSharing = false;
  #nextChangeAt = 0;
  #pauseMs = FIRST_PAUSE_MS;
  #inFlight = 0;
  #drainedAt = 0;
  /** It lasts until at least as many writes have been answered as were ever in flight during it. */
  #sample: { startedAt: number; idleBefore: number; backlog: number; answered: number } | undefined;
  /** The idle time for each write, in the latest samples. */
  readonly #idleMs: number[] = [];
  #aloneMs = 0;
  #batches = { count: 0, ms: 0, stored: 0 };

  constructor(
    private readonly log: { readonly hasOneReplica: boolean },
    private readonly timers: Timers = TIMERS,
  ) {}

  /** Looks at the clock, since a few writers may take turns for ever without filling a batch. */
  get isSharing(): boolean {
    if (this.#isSharing && this.timers.now() >= this.#nextChangeAt) this.#change(false, 0);
    return this.#isSharing;
  }

  /** Notes that a write leaves by itself. */
  noteSent(): void {
    if (this.#inFlight++ === 0 && this.#sample && this.timers.now() - this.#drainedAt > MAX_LULL_MS)
      this.#sample = undefined;
    if (this.#sample) this.#sample.backlog = Math.max(this.#sample.backlog, this.#inFlight);
    else if (this.#inFlight >= MIN_IN_FLIGHT) {
      const { now, idle } = this.timers;
      this.#sample = { startedAt: now(), idleBefore: idle(), backlog: this.#inFlight, answered: 0 };
    }
  }

  /** Notes that such a write has been answered, or has failed. */
  noteAnswered(): void {
    this.#inFlight--;
    const sample = this.#sample;
    if (!sample || ++sample.answered < sample.backlog) return;
    const now = this.timers.now();
    if (this.#inFlight === 0) this.#drainedAt = now;
    const tookMs = now - sample.startedAt;
    if (tookMs < MIN_SAMPLE_MS) return;
    this.#sample = undefined;
    if (this.#idleMs.push((this.timers.idle() - sample.idleBefore) / sample.answered) > SAMPLES_KEPT)
      this.#idleMs.shift();
    if (now < this.#nextChangeAt || (this.log.hasOneReplica && Math.min(...this.#idleMs) < MIN_SYNC_MS)) return;
    this.#aloneMs = tookMs / sample.answered;
    this.#change(true, Math.min(MAX_SHARING_MS, SHARING_PER_SAMPLE * this.#idleMs.length * tookMs));
  }

  /** Notes that a shared batch took `ms` until the next could leave, and stored this many writes. */
  noteShared(ms: number, stored: number): void {
    if (!this.#isSharing) return;
    const batches = this.#batches;
    batches.ms += ms;
    batches.stored += stored;
    if (++batches.count < BATCHES_PER_MEASUREMENT) return;
    this.#batches = { count: 0, ms: 0, stored: 0 };
    if (batches.ms > MAX_COST_RATIO * this.#aloneMs * batches.stored) {
      this.#change(false, this.#pauseMs);
      this.#pauseMs = Math.min(MAX_PAUSE_MS, 2 * this.#pauseMs);
      return;
    }
    this.#pauseMs = FIRST_PAUSE_MS;
  }

  #change(isSharing: boolean, forMs: number): void {
    this.#isSharing = isSharing;
    this.#sample = undefined;
    this.#nextChangeAt = this.timers.now() + forMs;
  }
}
