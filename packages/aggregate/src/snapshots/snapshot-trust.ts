import type { Provenance, Snapshot } from "@contrail-es/event";
import { Deadline, newId, sharedController, type Wait, withoutContext, withTimeout } from "@contrail-es/runtime";
import { LRUCache } from "lru-cache";

// Snapshots that do not say where they come from count as one lineage, which no other snapshot joins.
const UNKNOWN: Provenance = { lineage: "", eventTypes: [] };
const KNOWN_LINEAGES = 1_000;
// Uses of snapshots between two sampled checks. The interval doubles after each check, and is longer for a long history.
const FIRST_INTERVAL = 16;
const MAX_INTERVAL = 1_024;
// A sample that reads many blocks is taken only after this many uses for each of them.
const USES_PER_BLOCK = 16;
const EVENTS_PER_INTERVAL = 1_000;
// A load waits this long for the result of another's check, which may be of a very long history.
const MAX_WAIT_MS = 1_000;
const TOO_SLOW = new Error("The check is taking too long.");

/** A comparison of one snapshot with a replay. */
export interface Check<T> {
  run(signal: AbortSignal): Promise<T>;
  /** At most how many blocks the replay reads, if that is more than a load should, and otherwise 0. */
  excessBlocks(): Promise<number>;
  /** How many events it has replayed so far. */
  replayed(): number;
  /** Called if the check goes on in the background, with no caller to see it fail. */
  onBackground(result: Promise<T>): void;
}

/**
 * Says which of one fingerprint's snapshots must be checked against a replay, since different code can have the same
 * fingerprint. A lineage is an id shared by snapshots whose writers are known to compute the same states. A check vouches
 * only for the snapshot's lineage and event types. So a good snapshot that new code has written, or one that the change
 * did not touch, does not hide the stale snapshots beside it.
 */
export class SnapshotTrust {
  #hasFailed = false;
  #ownLineage = newId();
  readonly #checkedTypes = new LRUCache<string, ReadonlySet<string>>({ max: KNOWN_LINEAGES });
  readonly #checks = new Set<Promise<unknown>>();
  #usesSinceCheck = 0;
  #isSampling = false;
  #usesSinceCostlySample = 0;
  #interval = FIRST_INTERVAL;
  /** While a check goes on in the background: how many events it had replayed when its caller stopped waiting. */
  #maxCheckableVersion: number | undefined;

  /** `closing` ends a check that goes on in the background. */
  constructor(private readonly closing: AbortSignal) {}

  /** Whether a check has failed. From then on, only the snapshots that this process has written since are used. */
  get hasFailed(): boolean {
    return this.#hasFailed;
  }

  /** Says whether to use a snapshot or skip it. If it needs a check, runs `check` for half of the wait and gives its result. */
  async admit<T>(
    { version, provenance = UNKNOWN }: Snapshot,
    wait: Wait,
    check: Check<T>,
  ): Promise<"use" | "skip" | T> {
    const budget = new Deadline({ timeoutMs: wait.timeoutMs / 2, signal: wait.signal });
    const waitForOthers = new Deadline({ timeoutMs: Math.min(MAX_WAIT_MS, wait.timeoutMs / 4) });
    while (this.#checks.size > 0 && waitForOthers.timeoutMs > 0) {
      await withTimeout(Promise.allSettled(this.#checks), waitForOthers, () => new Error("Still checking.")).catch(
        () => {},
      );
    }
    if (this.#hasFailed) return provenance.lineage === this.#ownLineage ? "use" : "skip";
    if (version > (this.#maxCheckableVersion ?? Infinity)) return "use";
    if (this.#covers(provenance.lineage, provenance.eventTypes)) {
      if (++this.#usesSinceCheck < this.#interval * Math.max(1, version / EVENTS_PER_INTERVAL)) return "use";
      const uses = this.#usesSinceCheck;
      // Reset before the await, so that the loads which come meanwhile are not all sampled.
      this.#usesSinceCheck = 0;
      this.#interval = Math.min(MAX_INTERVAL, 2 * this.#interval);
      const blocks = await check.excessBlocks();
      if (blocks > 0) {
        this.#sampleInBackground(check, blocks, uses);
        return this.#hasFailed ? "skip" : "use";
      }
    }
    this.#usesSinceCheck = 0;
    const checking = this.#runWithin(budget, check);
    this.#checks.add(checking);
    return checking.finally(() => this.#checks.delete(checking));
  }

  /** No load waits for the sample of a scattered history, and such samples read far fewer blocks than the loads do. */
  #sampleInBackground<T>(check: Check<T>, blocks: number, uses: number): void {
    this.#usesSinceCostlySample += uses;
    if (this.#isSampling || this.#usesSinceCostlySample < blocks * USES_PER_BLOCK) return;
    this.#usesSinceCostlySample = 0;
    this.#isSampling = true;
    check.onBackground(
      withoutContext(() => check.run(this.closing)).finally(() => {
        this.#isSampling = false;
      }),
    );
  }

  /** A history may be too long to replay in any call's time. Its snapshot is then used, and the check goes on in the background. */
  async #runWithin<T>(budget: Wait, check: Check<T>): Promise<"use" | T> {
    const stop = sharedController();
    const abort = (): void => stop.abort();
    const result = withoutContext(() => check.run(stop.signal));
    try {
      return await withTimeout(result, budget, () => TOO_SLOW).catch((error: unknown) => {
        // With no snapshot to fall back on, the replay is needed anyway.
        if (error !== TOO_SLOW || !this.#hasFailed) throw error;
        return withTimeout(result, { timeoutMs: Infinity, signal: budget.signal }, () => TOO_SLOW);
      });
    } catch (error) {
      const goesOn = error === TOO_SLOW && this.#maxCheckableVersion === undefined && !this.closing.aborted;
      if (!goesOn) abort();
      if (error !== TOO_SLOW) throw error;
      if (goesOn) {
        this.#maxCheckableVersion = check.replayed();
        this.closing.addEventListener("abort", abort);
        check.onBackground(
          result.finally(() => {
            this.#maxCheckableVersion = undefined;
            this.closing.removeEventListener("abort", abort);
          }),
        );
      }
      return "use";
    }
  }

  /** Notes that a snapshot equals a replay. */
  pass({ lineage, eventTypes }: Provenance = UNKNOWN): void {
    this.#checkedTypes.set(lineage, new Set([...(this.#checkedTypes.get(lineage) ?? []), ...eventTypes]));
  }

  /** Notes that a snapshot differs from a replay. */
  fail(): void {
    if (!this.#hasFailed) this.#ownLineage = newId();
    this.#hasFailed = true;
  }

  /** For a new snapshot. It joins the first checked lineage that it can, so that restarts do not multiply lineages. */
  provenanceOf(types: ReadonlySet<string> | undefined): Provenance | undefined {
    if (!types) return undefined;
    const eventTypes = [...types].sort();
    const checked = this.#hasFailed ? [] : [...this.#checkedTypes.keys()].sort();
    const shared = checked.find((lineage) => lineage !== UNKNOWN.lineage && this.#covers(lineage, eventTypes));
    return { lineage: shared ?? this.#ownLineage, eventTypes };
  }

  #covers(lineage: string, eventTypes: readonly string[]): boolean {
    const checked = this.#checkedTypes.get(lineage);
    return checked !== undefined && eventTypes.every((type) => checked.has(type));
  }
}
