// A disk that syncs takes longer than this for each commit. A server that is quicker gains nothing from a batch.
const MIN_SYNC_MS = 0.1;
// With fewer commits in flight, their latency is mostly the round trip, and a batch of them could not pay for itself.
const MIN_IN_FLIGHT = 8;
const COMMITS_PER_MEASUREMENT = 16;
const BATCHES_PER_MEASUREMENT = 4;
// A batch adds latency, so it has to be clearly cheaper.
const MAX_COST_RATIO = 0.8;
const FIRST_PAUSE_MS = 1_000;
const MAX_PAUSE_MS = 60_000;
// The cost of a commit on its own is measured afresh this often, in case a hiccup made it look high.
const REMEASURE_MS = 10_000;

/**
 * Says whether plain commits should share batches. That pays if the server syncs each message, and is much slower if it
 * does not, since a lone server creates files for each batch. A client cannot ask which it is. So this compares the time
 * that a commit takes either way, and tries the other way now and then.
 */
export class SharingPolicy {
  #isSharing = false;
  #aloneMsPerCommit = 0;
  #nextChangeAt = 0;
  #pauseMs = FIRST_PAUSE_MS;
  #samples = 0;
  #totalMs = 0;
  #totalCommits = 0;

  constructor(private readonly now: () => number = () => performance.now()) {}

  get isSharing(): boolean {
    return this.#isSharing;
  }

  /** Notes that a commit on its own took `ms`, and was one of `inFlight` when it was sent. */
  noteAlone(ms: number, inFlight: number): void {
    if (this.#isSharing || inFlight < MIN_IN_FLIGHT) return;
    const msPerCommit = this.#measure(ms, inFlight, COMMITS_PER_MEASUREMENT);
    if (msPerCommit === undefined || msPerCommit < MIN_SYNC_MS || this.now() < this.#nextChangeAt) return;
    this.#aloneMsPerCommit = msPerCommit;
    this.#change(true, REMEASURE_MS);
  }

  /** Notes that a shared batch took `ms` until the next could leave, and stored this many writes. */
  noteShared(ms: number, stored: number): void {
    if (!this.#isSharing) return;
    const msPerCommit = this.#measure(ms, stored, BATCHES_PER_MEASUREMENT);
    if (msPerCommit === undefined) return;
    if (msPerCommit > MAX_COST_RATIO * this.#aloneMsPerCommit) {
      this.#change(false, this.#pauseMs);
      this.#pauseMs = Math.min(MAX_PAUSE_MS, 2 * this.#pauseMs);
      return;
    }
    this.#pauseMs = FIRST_PAUSE_MS;
    if (this.now() >= this.#nextChangeAt) this.#change(false, 0);
  }

  /** Adds a sample. Once there are enough, gives their time per commit and starts again. */
  #measure(ms: number, commits: number, enough: number): number | undefined {
    this.#totalMs += ms;
    this.#totalCommits += commits;
    if (++this.#samples < enough) return undefined;
    const msPerCommit = this.#totalMs / this.#totalCommits;
    this.#samples = this.#totalMs = this.#totalCommits = 0;
    return msPerCommit;
  }

  #change(isSharing: boolean, forMs: number): void {
    this.#isSharing = isSharing;
    this.#nextChangeAt = this.now() + forMs;
  }
}
