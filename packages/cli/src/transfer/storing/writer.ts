import { getHeapStatistics } from "node:v8";
import { aggregateKey } from "@contrail-es/event";
import { compareAndSet, isContrailError, type StepTimeout } from "@contrail-es/runtime";
import { type Commits, type Head, NO_HEAD } from "@contrail-es/store";
import type { BulkAppender } from "@contrail-es/store-jetstream";
import type { FileCommit } from "../reading/batches.js";
import { planBulk } from "./bulk-plan.js";
import { BulkPolicy } from "./bulk-policy.js";
import { type CommitRun, checkNoVersionGap, type HistoryComparer, runsOf } from "./compare.js";

// A head that was forgotten costs a read. Each takes a few hundred bytes, so these fill a few percent of the heap.
const MAX_HEADS = Math.min(250_000, Math.floor(getHeapStatistics().heap_size_limit / 10_000));

/**
 * Writes a file's commits in atomic batches, strictly one batch after another. With several in flight, one that is sent
 * again (error 10164, a lost message, a new leader) would land behind the others for good, as would one that a crash
 * left out. This way the log always holds a prefix of the file, even if another import runs too.
 */
export class ImportWriter {
  imported = 0;
  skipped = 0;
  readonly #heads = new Map<string, Head>();
  readonly #policy = new BulkPolicy();
  /** What is left to store of the present batch, by aggregate key. */
  #runs = new Map<string, CommitRun>();
  /** Whether an aggregate that starts in a batch is likely to have nothing stored. */
  readonly #expectNew: boolean;

  constructor(
    private readonly commits: Commits,
    private readonly bulk: BulkAppender,
    private readonly comparer: HistoryComparer,
    /** The log's last sequence, for as long as the log is known to hold nothing but the start of the file. */
    private knownEnd: number | undefined,
    private readonly wait: StepTimeout,
  ) {
    this.#expectNew = knownEnd !== undefined;
  }

  /** Stores what the log lacks of a batch. */
  async write(batch: readonly FileCommit[]): Promise<void> {
    if (this.#heads.size > MAX_HEADS) this.#heads.clear();
    this.#runs = runsOf(batch);
    const unknown = new Map<string, CommitRun>();
    for (const [key, run] of this.#runs) {
      // The guard catches a head that is out of date.
      const guess = this.#heads.get(key) ?? (this.#expectNew ? NO_HEAD : undefined);
      if (guess?.version === run[0].firstVersion - 1) this.#heads.set(key, guess);
      else unknown.set(key, run);
    }
    await this.#readHeads(unknown);
    for (let at = 0; at < batch.length; ) {
      const done = this.bulk.isSafe() ? await this.#writeMany(batch.slice(at, at + this.#policy.size)) : 0;
      // Whatever kept the commits from going together, one alone is either stored or fails with its line.
      if (done === 0) await this.#writeOne(batch[at] as FileCommit);
      at += Math.max(1, done);
    }
  }

  /** Reads have no order to keep, so they go side by side. */
  #readHeads(runs: Map<string, CommitRun>): Promise<void> {
    return this.comparer.each(runs, async (run, key) => {
      try {
        this.#heads.set(key, await this.comparer.head(run, this.#heads.get(key)?.version));
      } catch (error) {
        if (!isContrailError(error, "VERSION_CONFLICT")) throw error;
        // The import goes on up to this aggregate's next commit, where the head is read again.
        this.#heads.delete(key);
      }
    });
  }

  /** Tries to store the first of these commits together, and gives how many of them the log now has. */
  async #writeMany(commits: readonly FileCommit[]): Promise<number> {
    const policy = this.#policy;
    // Beside other writers, the first choice is a plan that leaves the log's end open, which they cannot disturb.
    let logEnd = this.knownEnd;
    let plan = planBulk(commits, this.#heads, logEnd);
    const next = commits[plan.keys.length];
    if (logEnd === undefined && next && plan.keys.includes(keyOf(next)) && policy.mayGuardLogEnd()) {
      logEnd = await this.commits.log.lastSequence(this.wait);
      plan = planBulk(commits, this.#heads, logEnd);
    }
    const { entries, keys } = plan;
    if (entries.length === 1) return 0;
    if (entries.length > 1) {
      const startedAt = performance.now();
      const outcome = await this.bulk.append(entries, logEnd, this.wait, this.knownEnd !== undefined);
      if (outcome === "too-many") policy.noteTooMany(entries.length);
      if (outcome === "conflict") {
        this.knownEnd = undefined;
        policy.noteConflict(logEnd !== undefined);
        // If the log's end was guarded, it is the likely cause. If it was not the cause, the next plan finds that out.
        if (logEnd === undefined) await this.#readHeads(new Map(keys.map((key) => [key, this.#runOf(key)])));
      }
      if (typeof outcome !== "number") return 0;
      this.#noteStored(outcome, entries.length);
      policy.noteStored(entries.length, performance.now() - startedAt, logEnd !== undefined);
      for (const [key, head] of plan.headsAt(outcome)) this.#heads.set(key, head);
    }
    for (const key of keys) this.#runOf(key).shift();
    this.imported += plan.imported;
    this.skipped += plan.skipped;
    return keys.length;
  }

  async #writeOne(commit: FileCommit): Promise<void> {
    const key = keyOf(commit);
    const run = this.#runOf(key);
    this.#heads.set(key, await this.#store(run, this.#heads.get(key)));
    run.shift();
  }

  #noteStored(last: number, count: number): void {
    this.knownEnd = this.knownEnd === last - count ? last : undefined;
  }

  #runOf(key: string): CommitRun {
    return this.#runs.get(key) as CommitRun;
  }

  /** Makes sure that the first commit of a run is stored. The head that it gives agrees with all of the run. */
  #store(run: CommitRun, known: Head | undefined): Promise<Head> {
    const [commit] = run;
    let tried: Head | undefined;
    return compareAndSet(
      // If the guard has failed, the log holds at least one version more than the head that was tried.
      async () => (tried ? this.comparer.head(run, tried.version + 1) : (known ?? this.comparer.head(run))),
      async (head) => {
        tried = head;
        checkNoVersionGap(commit, head.version);
        const lacking = commit.events.slice(head.version + 1 - commit.firstVersion);
        const next = lacking.length === 0 ? head : await this.commits.write(commit, head, lacking, this.wait);
        if (!next) return undefined;
        if (next !== head) this.#noteStored(next.sequence, 1);
        this.imported += lacking.length;
        this.skipped += commit.events.length - lacking.length;
        return next;
      },
    );
  }
}

function keyOf({ aggregateType, aggregateId }: FileCommit): string {
  return aggregateKey(aggregateType, aggregateId);
}
