import { aggregateName } from "@contrail-es/event";
import { isContrailError, messageOf, type Wait } from "@contrail-es/runtime";
import { bodyOf, type Commit, type Head, nextCommit, parseCommit, type VersionRange } from "@contrail-es/store";
import type { AggregateContext } from "../context.js";
import type { Draft } from "../state/draft.js";
import { DeferredWrites } from "./deferred-writes.js";
import { KnownHistories } from "./known-histories.js";
import type { LinkedPlace, LoadCost } from "./load-cost.js";

// The log gives the same answer, so a slow bucket is not worth waiting for.
const READ_TIMEOUT_MS = 1_000;

/**
 * Keeps a copy of each short history that is scattered over a large log, in one record, so that a load reads few blocks.
 * A copy holds commits and no state. So a load from it gives what a replay of the log gives, whatever has happened to
 * `evolve` or to a person's key since, and it needs no fingerprint and no check against a replay.
 */
export class HistoryCopies {
  readonly #known = new KnownHistories();
  readonly #writes: DeferredWrites<LinkedPlace>;

  /** A history is short while its version is below `shortBelow`. */
  constructor(
    private readonly aggregateType: string,
    private readonly shortBelow: number,
    private readonly cost: LoadCost,
    private readonly context: AggregateContext,
  ) {
    this.#writes = new DeferredWrites(context, (id, head, wait) => this.#write(id, head, wait));
  }

  /** As `Commits.history`, but from a copy where that spares blocks. It has the copy written if that is due. */
  history(last: Commit, versions: VersionRange, wait: Wait): AsyncIterable<readonly Commit[]> {
    const isShort = Math.min(last.version, versions.to) < this.shortBelow;
    return this.cost.isLimited && isShort
      ? this.#shortHistory(last, versions, wait)
      : this.context.commits.history(last, versions, wait);
  }

  /** Notes a commit that this process has stored. */
  noteStored({ address: { aggregateId }, base, events }: Draft, head: Head): void {
    if (!this.cost.isLimited) return;
    if (head.version >= this.shortBelow) {
      if (base.head.version < this.shortBelow) this.#writes.cancel(aggregateId);
      return;
    }
    if (this.cost.isLogLarge) {
      const commit = { ...head, previousEventId: base.eventId, eventId: events.at(-1)?.id ?? "" };
      this.#known.add(aggregateId, commit, () => nextCommit(base.head, events).body);
    }
    if (this.#mayBeDue(aggregateId, head)) this.#writes.later(aggregateId, head);
  }

  async *#shortHistory(last: Commit, versions: VersionRange, wait: Wait): AsyncGenerator<readonly Commit[]> {
    const { aggregateId, number, sequence, links } = last;
    const isFromStart = versions.from === 1;
    const isCostly = isFromStart && (await this.cost.excess(last, undefined, wait)) > 0;
    // Nothing shows that a later range goes on from the commits that are known, so it is not remembered.
    yield* isFromStart
      ? this.#read(last, versions.to, isCostly, wait)
      : this.context.commits.history(last, versions, wait);
    if (versions.to < last.version || !this.#mayBeDue(aggregateId, last)) return;
    if (isCostly) this.#writes.soon(aggregateId, { number, sequence, links });
    else if (!isFromStart) this.#writes.later(aggregateId, { number, sequence, links });
  }

  /** Reads up to a version, and remembers the commits before `evolve` can change their data in place. */
  async *#read(last: Commit, to: number, usesCopy: boolean, wait: Wait): AsyncGenerator<readonly Commit[]> {
    const id = last.aggregateId;
    const copy = usesCopy ? await this.#findCopy(last, wait) : [];
    const end = copy.at(-1);
    let eventId = this.#remember(copy, "");
    const known = usesCopy && this.#known.get(id);
    if (known) known.copied = end && { number: end.number, sequence: end.sequence };
    if (end) yield copy.filter(({ firstVersion }) => firstVersion <= to);
    const rest = end ? { from: end.version + 1, to, fromSequence: end.sequence + 1 } : { from: 1, to };
    for await (const batch of this.context.commits.history(last, rest, wait)) {
      eventId = this.#remember(batch, eventId);
      yield batch;
    }
  }

  /** Takes the id of the event before the commits, and gives that of their last. */
  #remember(commits: readonly Commit[], before: string): string {
    let previousEventId = before;
    for (const commit of commits) {
      const { aggregateId, number, sequence, events } = commit;
      const eventId = events.at(-1)?.id ?? "";
      if (this.cost.isLogLarge)
        this.#known.add(aggregateId, { number, sequence, previousEventId, eventId }, () => bodyOf(commit));
      previousEventId = eventId;
    }
    return previousEventId;
  }

  /** The commits of the stored copy up to `last`. There are none unless the log has the very commit that they end in. */
  async #findCopy(last: Commit, wait: Wait): Promise<Commit[]> {
    const { aggregateType, aggregateId } = last;
    const { snapshots, commits, logger } = this.context;
    try {
      const timeoutMs = Math.min(READ_TIMEOUT_MS, wait.timeoutMs / 2);
      const stored = await snapshots.readHistory({ aggregateType, aggregateId }, { timeoutMs, signal: wait.signal });
      if (stored?.logId !== commits.log.id) return [];
      const copy = stored.commits
        .filter(({ sequence }) => sequence <= last.sequence)
        .map((entry) => parseCommit({ ...entry, aggregateType, aggregateId }));
      const end = copy.at(-1);
      const isUnbroken = copy.every(({ firstVersion }, index) => firstVersion === (copy[index - 1]?.version ?? 0) + 1);
      return end && isUnbroken && (await this.#isInLog(end, last, wait)) ? copy : [];
    } catch (error) {
      const message = `The copy of the history of ${aggregateName(aggregateType, aggregateId)} was not used. ${messageOf(error)}`;
      if (!wait.signal?.aborted) logger.debug(message, { aggregateType, aggregateId, error });
      return [];
    }
  }

  /** A log that was restored from a backup keeps its id, and may have gone on with other commits. */
  async #isInLog(commit: Commit, last: Commit, wait: Wait): Promise<boolean> {
    if (commit.sequence === last.sequence) return bodyOf(commit) === bodyOf(last);
    const entry = await this.context.commits.log.get(commit.sequence, wait);
    if (entry?.aggregateId !== last.aggregateId || entry.aggregateType !== last.aggregateType) return false;
    return bodyOf(commit) === bodyOf(parseCommit(entry));
  }

  #mayBeDue(id: string, head: LinkedPlace): boolean {
    const known = this.cost.isLogLarge ? this.#known.get(id) : undefined;
    return !known?.isTooLarge && this.cost.mayExceed(head, known?.copied);
  }

  async #write(aggregateId: string, head: LinkedPlace, wait: Wait): Promise<void> {
    const { commits, snapshots } = this.context;
    const key = { aggregateType: this.aggregateType, aggregateId };
    const isDue = async (): Promise<boolean> =>
      this.#mayBeDue(aggregateId, head) &&
      (await this.cost.excess(head, this.#known.get(aggregateId)?.copied, wait)) > 0;
    if (!(await isDue())) return;
    if ((this.#known.get(aggregateId)?.commits.length ?? 0) < head.number) {
      const last = await commits.last(key, wait);
      if (!last || last.version >= this.shortBelow) return;
      for await (const _ of this.#read(last, Infinity, true, wait))
        if (this.#known.get(aggregateId)?.isTooLarge) return;
      if (!(await isDue())) return;
    }
    const known = this.#known.get(aggregateId);
    const end = known?.commits.at(-1);
    if (!known || !end) return;
    const copied = { number: known.commits.length, sequence: end.sequence };
    try {
      await snapshots.writeHistory(key, { logId: commits.log.id, commits: [...known.commits] }, wait);
      known.copied = copied;
    } catch (error) {
      if (isContrailError(error, "LIMIT_EXCEEDED") && !error.full) this.#known.markTooLarge(aggregateId);
      throw error;
    }
  }
}
