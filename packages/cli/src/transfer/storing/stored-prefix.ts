import type { LogEntry } from "@contrail-es/event";
import type { StepTimeout } from "@contrail-es/runtime";
import { type Commits, parseCommit } from "@contrail-es/store";
import type { FileCommit } from "../reading/batches.js";
import { differenceFrom } from "./compare.js";

// How many other commits may be passed over: some at the start, and more for each match. It keeps a small file from
// reading all of a large log.
const SKIP_ALLOWANCE = 1_024;
const SKIPS_PER_MATCH = 32;

/**
 * The start of a file that the log already has, as an earlier import leaves it: the same commits in the same order.
 * One scan beside the file finds it. Only the commits in it are known to be stored, so the rest must still be compared.
 */
export class StoredPrefix {
  /** How many of the file's commits it has, so far. */
  commits = 0;
  events = 0;
  /** Whether the file has a commit past it. */
  ended = false;
  #entries: AsyncGenerator<LogEntry> | undefined;
  #skipsLeft = SKIP_ALLOWANCE;

  constructor(
    private readonly stored: Commits,
    readonly lastSequence: number,
    private readonly wait: StepTimeout,
  ) {}

  /** Whether the log has nothing else, so that the rest of the file is new. That is true of an empty log. */
  get isWholeLog(): boolean {
    return this.commits === this.lastSequence;
  }

  /** Takes the file's next commits, and gives those that lie past the prefix. */
  async rest(batch: readonly FileCommit[]): Promise<readonly FileCommit[]> {
    if (this.ended) return batch;
    for (const [index, commit] of batch.entries()) {
      if (this.isWholeLog || !(await this.#comesNext(commit))) {
        this.ended = true;
        await this.close();
        return batch.slice(index);
      }
      this.commits++;
      this.events += commit.events.length;
      this.#skipsLeft += SKIPS_PER_MATCH;
    }
    return [];
  }

  /** Ends the scan. */
  async close(): Promise<void> {
    await this.#entries?.return(undefined);
  }

  async #comesNext(commit: FileCommit): Promise<boolean> {
    this.#entries ??= this.#entriesFrom(commit);
    for (; this.#skipsLeft > 0; this.#skipsLeft--) {
      const { done, value } = await this.#entries.next();
      if (done) return false;
      if (value.aggregateType !== commit.aggregateType || value.aggregateId !== commit.aggregateId) continue;
      const { firstVersion, events } = parseCommit(value);
      if (firstVersion < commit.firstVersion) continue;
      return (
        firstVersion === commit.firstVersion &&
        events.length === commit.events.length &&
        events.every((event, index) => !differenceFrom(event, commit.events[index]?.text as string))
      );
    }
    return false;
  }

  /** The log from where the file's first commit is, if it is there. */
  async *#entriesFrom(first: FileCommit): AsyncGenerator<LogEntry> {
    const { stored, lastSequence: through, wait } = this;
    const last = await stored.last(first, wait);
    if (!last || last.version < first.firstVersion) return;
    let start: number | undefined;
    for await (const [commit] of stored.history(last, { from: first.firstVersion, to: first.firstVersion }, wait)) {
      start ??= commit?.sequence;
    }
    if (start === undefined || start > through) return;
    for await (const entries of stored.log.scan({ after: start - 1, through }, wait)) yield* entries;
  }
}
