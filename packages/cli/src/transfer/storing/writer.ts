import { aggregateKey } from "@contrail-es/event";
import { compareAndSet, type StepTimeout } from "@contrail-es/runtime";
import { type Commits, type Head, NO_HEAD } from "@contrail-es/store";
import type { FileCommit } from "../reading/batches.js";
import { type CommitRun, checkNoVersionGap, type HistoryComparer, runsOf } from "./compare.js";

const MAX_HEADS = 10_000;

/**
 * Writes a file's commits strictly one after another. The server's guard covers one aggregate, so with several in
 * flight, a commit that is sent again (error 10164, a lost message, a new leader) would land behind the others for
 * good, as would a commit that a crash left out. This way the log always holds a prefix of the file, even if another
 * import runs too.
 */
export class ImportWriter {
  imported = 0;
  skipped = 0;
  readonly #heads = new Map<string, Head>();

  constructor(
    private readonly commits: Commits,
    private readonly comparer: HistoryComparer,
    /** Whether an aggregate that starts in a batch is likely to have nothing stored. */
    private readonly expectNew: boolean,
    private readonly wait: StepTimeout,
  ) {}

  /** Stores what the log lacks of a batch. */
  async write(batch: readonly FileCommit[]): Promise<void> {
    if (this.#heads.size > MAX_HEADS) this.#heads.clear();
    const runs = runsOf(batch);
    // Reads have no order to keep, so they go first and side by side. The guard catches a head that is out of date.
    await this.comparer.each(runs, async (run, key) => {
      const guess = this.#heads.get(key) ?? (this.expectNew ? NO_HEAD : undefined);
      this.#heads.set(key, guess?.version === run[0].firstVersion - 1 ? guess : await this.comparer.head(run));
    });
    for (const commit of batch) {
      const key = aggregateKey(commit.aggregateType, commit.aggregateId);
      const run = runs.get(key) as CommitRun;
      this.#heads.set(key, await this.#store(run, this.#heads.get(key) as Head));
      run.shift();
    }
  }

  /** Makes sure that the first commit of a run is stored. The head that it gives agrees with all of the run. */
  #store(run: CommitRun, known: Head): Promise<Head> {
    const [commit] = run;
    let tried: Head | undefined;
    return compareAndSet(
      // If the guard has failed, the log holds at least one version more than the head that was tried.
      async () => (tried ? this.comparer.head(run, tried.version + 1) : known),
      async (head) => {
        tried = head;
        checkNoVersionGap(commit, head.version);
        const lacking = commit.events.slice(head.version + 1 - commit.firstVersion);
        const next = lacking.length === 0 ? head : await this.commits.write(commit, head, lacking, this.wait);
        if (!next) return undefined;
        this.imported += lacking.length;
        this.skipped += commit.events.length - lacking.length;
        return next;
      },
    );
  }
}
