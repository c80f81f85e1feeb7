import { setImmediate } from "node:timers/promises";
import type { FollowTable, ViewFilter, ViewQuery, ViewTable } from "@contrail-es/event";
import {
  ContrailError,
  Deadline,
  isContrailError,
  isOutage,
  messageOf,
  Notifier,
  sharedController,
  sleep,
  type Wait,
  withoutContext,
} from "@contrail-es/runtime";
import type { CountAnswer, Freshness, PageAnswer, Positions, QuerySource } from "../query-source.js";
import { CopiedDocuments, type CopiedDocumentsOptions, wipedError } from "./copied-documents.js";

/** How old a copy's last proof of being current may be, before it stops answering. docs/guides/queries.md states it. */
const MAX_STALENESS_MS = 5_000;
const CHECK_EVERY_MS = 1_000;
const CHECK_TIMEOUT_MS = 2_000;
const AFTER_FAILURE_MS = 100;
const MAX_TURN_MS = 5;
const INDEXED_PER_TURN = 500;
// While the loaded documents are being indexed, each answer takes a scan. Many scans would be slower than to wait.
const MAX_EARLY_ANSWERS = 4;

/** What a copy of a view works with. */
export interface ViewCopyOptions extends CopiedDocumentsOptions {
  readonly table: ViewTable<unknown>;
  readonly follow: FollowTable;
}

/**
 * Answers queries from a copy of the view in this process, which follows the view's bucket. Silence from the bucket may
 * mean that nothing has changed, or that the copy is cut off, or that the bucket was purged. So the copy keeps reading the
 * checkpoints from the bucket's leader, and counts as current up to the last such read that it has caught up with.
 */
export class ViewCopy implements QuerySource {
  readonly mayGoBack = false;
  failure: unknown;
  readonly #copied: CopiedDocuments;
  readonly #ending = sharedController();
  /** Wakes those who wait for the copy to catch up, to become fresh, or to end. */
  readonly #progressed = new Notifier();
  readonly #checkWanted = new Notifier();
  #freshAt = -Infinity;
  #wantedAt = -Infinity;
  #lastProgressAt = performance.now();
  #earlyAnswers = 0;
  #lastCheckError: unknown;
  /** The turn of the event loop in which it is being queried. */
  #turn: { readonly since: number; readonly ended: Promise<void> } | undefined;

  constructor(private readonly options: ViewCopyOptions) {
    this.#copied = new CopiedDocuments(options);
    const fail = (error: unknown): void => {
      if (this.hasEnded) return;
      this.failure = error;
      this.end();
      options.listener.changedAll();
    };
    withoutContext(() => Promise.all([this.#follow(), this.#index(), this.#keepChecking()]).catch(fail));
  }

  get hasEnded(): boolean {
    return this.#ending.signal.aborted;
  }

  refresh({ since, waitsForLoad }: Freshness, wait: Wait): Promise<void> | undefined {
    const now = performance.now();
    if (!this.#mayAnswer(since, now)) return this.#becomeFresh(since, waitsForLoad, wait);
    // An answer needs no I/O, so a loop that waits for one to change would keep the change itself from ever being read.
    this.#turn ??= { since: now, ended: setImmediate().then(this.#endTurn) };
    return now - this.#turn.since > MAX_TURN_MS ? this.#turn.ended : undefined;
  }

  lowerBounds(): Positions {
    return (this.#copied.settled ?? this.#copied.latest).map(({ position }) => position);
  }

  /** The list goes on rising, which does no harm: the view has been at each of its positions. */
  upperBounds(): Positions {
    return this.#copied.highest;
  }

  page(query: ViewQuery): PageAnswer {
    return this.#copied.documents.page(query);
  }

  count(filter: ViewFilter): CountAnswer {
    return this.#copied.documents.count(filter);
  }

  reportChanges(): undefined {}

  stopReporting(): void {}

  end(): void {
    this.#ending.abort();
    this.#progressed.notify();
  }

  readonly #endTurn = (): void => {
    this.#turn = undefined;
  };

  /** Counts the answer, if it allows one before the indexes are complete. */
  #mayAnswer(since: number, now: number): boolean {
    if (this.#freshAt < Math.max(since, now - MAX_STALENESS_MS)) return false;
    return this.#copied.documents.unindexed === 0 || this.#earlyAnswers++ < MAX_EARLY_ANSWERS;
  }

  get #isLoading(): boolean {
    return !this.#copied.settled || this.#copied.documents.unindexed > 0;
  }

  async #becomeFresh(since: number, waitsForLoad: boolean, wait: Wait): Promise<void> {
    const { timeoutMs, signal } = wait;
    let { at: deadline } = new Deadline(wait);
    // A read that succeeds only after a long load, or after this process was frozen, may itself be too old by then.
    while (!this.hasEnded && !this.#mayAnswer(since, performance.now())) {
      this.#wantedAt = Math.max(this.#wantedAt, since, performance.now() - MAX_STALENESS_MS);
      if (this.#wantedAt > this.#freshAt) this.#checkWanted.notify();
      if (waitsForLoad) deadline = Math.max(deadline, this.#lastProgressAt + timeoutMs);
      if (performance.now() >= deadline) throw this.#notFreshError(timeoutMs);
      await this.#progressed.next(signal, deadline - performance.now());
    }
  }

  async #follow(): Promise<void> {
    // It waits out any outage, and then goes on from where it was. The checks tell callers meanwhile.
    for await (const writes of this.options.follow({ timeoutMs: Infinity, signal: this.#ending.signal })) {
      if (!this.#copied.settled) this.#lastProgressAt = performance.now();
      this.#copied.apply(writes);
      if (writes.isCaughtUp) this.#progressed.notify();
    }
  }

  /** Indexes what the load has left, a little in each turn of the event loop. */
  async #index(): Promise<void> {
    const [{ documents }, { signal }] = [this.#copied, this.#ending];
    while (!this.#copied.settled && !signal.aborted) await this.#progressed.next(signal);
    while (documents.unindexed > 0 && !signal.aborted) {
      documents.indexNext(INDEXED_PER_TURN);
      this.#lastProgressAt = performance.now();
      if (documents.unindexed > 0) await setImmediate();
    }
    this.#progressed.notify();
  }

  async #keepChecking(): Promise<void> {
    const { signal } = this.#ending;
    for (;;) {
      this.#lastCheckError = await this.#check(new Deadline({ timeoutMs: CHECK_TIMEOUT_MS, signal }));
      if (this.#lastCheckError) await sleep(AFTER_FAILURE_MS, signal);
      else if (this.#wantedAt <= this.#freshAt) await this.#checkWanted.next(signal, CHECK_EVERY_MS);
      signal.throwIfAborted();
    }
  }

  /** Reads the checkpoints from the leader, and waits until the copy has caught up with them. Gives an outage, if any. */
  async #check(deadline: Deadline): Promise<unknown> {
    const { name, table } = this.options;
    const [askedAt, known] = [performance.now(), [...this.#copied.latest]];
    let revisions: number[];
    try {
      const stored = await Promise.all(known.map((_, partition) => table.readCheckpoint(partition, deadline)));
      revisions = stored.map((checkpoint) => checkpoint?.revision ?? 0);
    } catch (error) {
      if (isOutage(error) || isContrailError(error, "TIMEOUT")) return error;
      throw error;
    }
    if (known.some(({ revision }, partition) => revision > 0 && revisions[partition] === 0)) throw wipedError(name);
    // A leader may be a moment behind the replica that is followed. If the bucket was set back, `follow` throws.
    if (known.some(({ revision }, partition) => revision > (revisions[partition] as number))) return wipedError(name);
    while (!this.#copied.settled?.every(({ revision }, partition) => revision >= (revisions[partition] as number))) {
      if (deadline.timeoutMs === 0) return undefined;
      await this.#progressed.next(deadline.signal, deadline.timeoutMs);
    }
    this.#freshAt = askedAt;
    this.#progressed.notify();
    return undefined;
  }

  #notFreshError(timeoutMs: number): ContrailError {
    const [{ name }, cause] = [this.options, this.#lastCheckError];
    if (!cause && this.#isLoading) {
      const message = `This process has loaded ${this.#copied.documents.size} documents of ${name} in the ${timeoutMs} ms that the query had, and goes on loading. Try again, or raise timeoutMs.`;
      return new ContrailError("TIMEOUT", message);
    }
    const why = cause ? messageOf(cause) : "NATS does not answer, or sends changes too slowly.";
    return new ContrailError("UNAVAILABLE", `This process cannot tell that its copy of ${name} is current. ${why}`, {
      cause,
    });
  }
}
