import { isDeepStrictEqual } from "node:util";
import { aggregateKey, aggregateName } from "@contrail-es/event";
import { formatValue, type StepTimeout } from "@contrail-es/runtime";
import { type Commit, type Commits, type Head, headOf, type StoredEvent } from "@contrail-es/store";
import { lineError } from "../format/line-error.js";
import type { FileCommit } from "../reading/batches.js";
import { missingStartError } from "../reading/check.js";

const AT_ONCE = 32;

/** Commits of one aggregate that follow one another. */
export type CommitRun = [FileCommit, ...FileCommit[]];

/** A batch's commits by aggregate key, in the order of their first lines. */
export function runsOf(commits: readonly FileCommit[]): Map<string, CommitRun> {
  const runs = new Map<string, CommitRun>();
  for (const commit of commits) {
    const key = aggregateKey(commit.aggregateType, commit.aggregateId);
    if (!runs.get(key)?.push(commit)) runs.set(key, [commit]);
  }
  return runs;
}

/** Compares a file's histories with those in a log. */
export class HistoryComparer {
  /** Commits up to this sequence are known to agree with the file. */
  agreedThrough = 0;

  constructor(
    private readonly commits: Commits,
    private readonly wait: StepTimeout,
  ) {}

  /** Calls `work` for each run, some at once. Of those that fail, the one that starts first gives the error. */
  async each(runs: Map<string, CommitRun>, work: (run: CommitRun, key: string) => Promise<unknown>): Promise<void> {
    const all = [...runs];
    for (let at = 0; at < all.length; at += AT_ONCE) {
      const results = await Promise.allSettled(all.slice(at, at + AT_ONCE).map(([key, run]) => work(run, key)));
      for (const result of results) if (result.status === "rejected") throw result.reason;
    }
  }

  /** The aggregate's head, at version `seen` or later, once all that is stored of the run is found to be the same. */
  async head(run: CommitRun, seen = 0): Promise<Head> {
    const last = await this.commits.last(run[0], this.wait, seen);
    if (last && last.sequence > this.agreedThrough) await this.#compare(run, last);
    return headOf(last);
  }

  async #compare(run: CommitRun, last: Commit): Promise<void> {
    const from = run[0].firstVersion;
    const events = run.flatMap((commit) => commit.events);
    const lines = run.flatMap((commit) => commit.lines);
    for await (const batch of this.commits.history(last, { from, to: from + events.length - 1 }, this.wait)) {
      for (const commit of batch) {
        for (const [index, stored] of commit.events.entries()) {
          const version = commit.firstVersion + index;
          const text = events[version - from]?.text;
          const field = text && differenceFrom(stored, text);
          if (!field) continue;
          const message = `Version ${version} of ${aggregateName(last.aggregateType, last.aggregateId)} differs in its ${formatValue(field)} from the event that is stored. Stored events never change: correct the file, or import it into a new namespace.`;
          throw lineError(lines[version - from] as number, message, "VERSION_CONFLICT");
        }
      }
    }
  }
}

/** Refuses a commit that would leave a gap after the stored version. */
export function checkNoVersionGap(commit: FileCommit, storedVersion: number): void {
  if (commit.firstVersion <= storedVersion + 1) return;
  throw missingStartError(commit, commit.firstVersion, storedVersion, commit.lines[0] as number);
}

/**
 * The first field in which an event's JSON differs from a stored one. Key order and spelt-out defaults do not count.
 */
export function differenceFrom(stored: StoredEvent, text: string): string | undefined {
  if (text === JSON.stringify(stored)) return undefined;
  const [left, right] = [withDefaults(stored), withDefaults(JSON.parse(text))];
  return Object.keys({ ...left, ...right }).find((field) => !isDeepStrictEqual(left[field], right[field]));
}

function withDefaults(event: StoredEvent): Record<string, unknown> {
  const { id, commandId = id } = event;
  return {
    id,
    schemaVersion: 1,
    metadata: {},
    types: [],
    correlationId: id,
    causationId: commandId,
    ...(event as object),
  };
}
