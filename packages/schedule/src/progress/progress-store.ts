import { ContrailError, compareAndSet, decodeRecord, encodeRecord, type Wait } from "@contrail-es/runtime";
import { type Commit, type Commits, type EventAddress, type Head, headOf, TRANSACTION_TYPE } from "@contrail-es/store";
import type { Change } from "./changes.js";
import type { Progress } from "./progress.js";

// Every release leaves this type out of `readAll`, feeds and subscriptions, and keeps it in an export.
const addressOf = (name: string): EventAddress => ({
  aggregateType: TRANSACTION_TYPE,
  aggregateId: `contrail:schedule:${name}`,
});
const INDEX: EventAddress = { aggregateType: TRANSACTION_TYPE, aggregateId: "contrail:schedules" };

/** A schedule before and after an update. They are the same object if nothing was stored. */
export interface Update {
  readonly before: Progress | undefined;
  readonly after: Progress | undefined;
}

/**
 * Keeps schedules in the log, so that their progress is backed up, restored and exported together with what their
 * handlers wrote. Each commit holds the whole of a schedule's progress, so only the last is ever read.
 */
export class ProgressStore {
  constructor(private readonly commits: Commits) {}

  async read(name: string, wait: Wait): Promise<Progress | undefined> {
    return progressIn(await this.commits.last(addressOf(name), wait), name);
  }

  /** Stores what `decide` gives, and decides again after a conflict. `version` is the one that the change will have. */
  update(
    name: string,
    decide: (progress: Progress | undefined, version: number) => Change | undefined,
    wait: Wait,
  ): Promise<Update> {
    const at = addressOf(name);
    return compareAndSet(
      () => this.commits.last(at, wait),
      async (last) => {
        const before = progressIn(last, name);
        const change = decide(before, (last?.version ?? 0) + 1);
        if (!change) return { before, after: before };
        const head = await this.#write(at, last, change.type, { progress: change.progress }, wait);
        return head && { before, after: change.progress };
      },
    );
  }

  /** The names of all the schedules that were ever registered. */
  async names(wait: Wait): Promise<string[]> {
    return this.#namesUpTo(await this.commits.last(INDEX, wait), wait);
  }

  /** Adds a name to `names`. Call it before the schedule's first commit, so that no schedule is ever left out. */
  async addName(name: string, wait: Wait): Promise<void> {
    await compareAndSet(
      () => this.commits.last(INDEX, wait),
      async (last) =>
        (await this.#namesUpTo(last, wait)).includes(name) || this.#write(INDEX, last, "Named", { name }, wait),
    );
  }

  async #namesUpTo(last: Commit | undefined, wait: Wait): Promise<string[]> {
    const names: string[] = [];
    for await (const batch of last ? this.commits.history(last, { from: 1, to: last.version }, wait) : []) {
      for (const commit of batch) {
        names.push(recordIn<{ name: string }>(commit, "The list of schedules", ({ name }) => !!name).name);
      }
    }
    return names;
  }

  /** The record goes in the metadata, so that every process and tool can read it, whatever codecs it has. */
  #write(
    at: EventAddress,
    last: Commit | undefined,
    type: string,
    record: object,
    wait: Wait,
  ): Promise<Head | undefined> {
    const events = this.commits.encode([{ type }], { metadata: JSON.parse(encodeRecord(record)) });
    return this.commits.write(at, headOf(last), events, wait);
  }
}

/** The error for a name that no schedule has. */
export function noSuchSchedule(name: string): ContrailError {
  return new ContrailError("INVALID_INPUT", `There is no schedule named ${JSON.stringify(name)}.`);
}

function recordIn<T>(commit: Commit, what: string, isValid: (record: Partial<T>) => boolean): T {
  return decodeRecord(JSON.stringify(commit.events.at(-1)?.metadata ?? null), what, isValid);
}

function progressIn(commit: Commit | undefined, name: string): Progress | undefined {
  if (!commit) return undefined;
  const isValid = ({ progress }: { progress?: Progress }): boolean =>
    progress
      ? [progress.cron, progress.timeZone].every((text) => typeof text === "string") &&
        [progress.version, progress.through, progress.owedThrough].every(Number.isFinite) &&
        Array.isArray(progress.skipped)
      : commit.events.at(-1)?.type === "Dropped";
  return recordIn<{ progress?: Progress }>(commit, `The progress of the schedule ${name}`, isValid).progress;
}
