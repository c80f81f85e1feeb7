import { setImmediate } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { aggregateName, type Snapshot, type SnapshotKey } from "@contrail-es/event";
import { deserialize, KeyQueue, messageOf, type StepTimeout, serialize, type Wait } from "@contrail-es/runtime";
import type { Commit, KeyDependencies, Keyring } from "@contrail-es/store";
import type { AggregateContext } from "../context.js";
import type { CompiledAggregate } from "../definition/compiled-aggregate.js";
import { DeferredWrites } from "../large-logs/deferred-writes.js";
import { HistoryCopies } from "../large-logs/history-copies.js";
import { LoadCost } from "../large-logs/load-cost.js";
import type { Settings } from "../options.js";
import type { CachedAggregate } from "../state/cached-aggregate.js";
import { holdsInstances, type Sharing, sharingOf, withSharing } from "../state/copy-state.js";
import { fingerprintOf } from "./fingerprint.js";
import { openState, type SealedState, sealState } from "./sealed-state.js";
import { SnapshotCleanup } from "./snapshot-cleanup.js";
import { SnapshotTrust } from "./snapshot-trust.js";

// A replay gives the same answer, so a slow bucket is not worth waiting for.
const READ_TIMEOUT_MS = 1_000;
// Below this version, `maxBlocks` is met by a copy of the history, which unlike a state cannot go stale.
const SHORT_HISTORY = 100;

interface StoredSnapshot extends Snapshot {
  /** Left out if the state holds no object twice. */
  readonly sharing?: Sharing;
  /** Stored instead of the state, if the state may hold personal data. */
  readonly sealed?: SealedState;
}

/** A snapshot in memory, with its state decrypted. */
export interface OpenedSnapshot extends Snapshot {
  readonly keyDependencies: KeyDependencies | undefined;
}

/** Reads and takes one aggregate type's snapshots. They are a cache: whatever goes wrong here is only reported. */
export class Snapshots {
  readonly trust: SnapshotTrust;
  readonly cost: LoadCost;
  readonly copies: HistoryCopies;
  readonly #shortBelow: number;
  readonly #costly: DeferredWrites<CachedAggregate>;
  readonly #fingerprint: string;
  readonly #cleanup: SnapshotCleanup;
  readonly #writes = new KeyQueue<OpenedSnapshot>((id, waiting) => this.#write(id, waiting));

  constructor(
    private readonly compiled: CompiledAggregate,
    private readonly settings: Settings,
    private readonly context: AggregateContext,
  ) {
    this.trust = new SnapshotTrust(context.background.closing);
    this.#fingerprint = fingerprintOf(compiled);
    this.#cleanup = new SnapshotCleanup({ aggregateType: compiled.name, fingerprint: this.#fingerprint }, context);
    const { every = Infinity, maxBlocks } = typeof settings.snapshots === "object" ? settings.snapshots : {};
    this.cost = new LoadCost(context.commits.log, maxBlocks);
    this.#shortBelow = this.cost.isLimited ? Math.min(every, SHORT_HISTORY) : every;
    this.copies = new HistoryCopies(compiled.name, this.#shortBelow, this.cost, context);
    this.#costly = new DeferredWrites(
      context,
      (id, aggregate, wait) => this.#takeIfCostly(id, aggregate, wait),
      settings.cacheSize,
    );
    // As in the cache, a state with personal data is not kept once a key may have been destroyed.
    context.commits.keyring?.onEpochEnd(() => this.#costly.cancelWhere(({ keyDependencies }) => !!keyDependencies));
  }

  /** Whether a state comes from a snapshot that is no longer trusted. */
  isSuspect({ isUnchecked }: CachedAggregate): boolean {
    return isUnchecked && this.trust.hasFailed;
  }

  /** Compares a snapshot with the state that a replay gave at its version, and says whether they are equal. */
  compareWithReplay(aggregateId: string, snapshot: OpenedSnapshot, replayed: unknown): boolean {
    const matches = isStoredAlike(snapshot.state, replayed);
    if (matches) this.trust.pass(snapshot.provenance);
    else this.#distrust(aggregateId, snapshot);
    return matches;
  }

  /** Logs that a check goes on with no caller waiting for it, and later logs its failure, if it fails. */
  reportLateCheck(aggregateId: string, check: Promise<unknown>): void {
    const aggregateType = this.compiled.name;
    const { logger, background } = this.context;
    const message = `The snapshot of ${aggregateName(aggregateType, aggregateId)} is used while its check against a replay goes on in the background.`;
    logger.info(message, { aggregateType, aggregateId });
    check.catch((error: unknown) => {
      if (!background.closing.aborted) this.report(aggregateId, "is used, but could not be checked", error);
    });
  }

  /** The bounds of each read of a check, which may outlast the call that began it. */
  timeoutOfCheck({ timeoutMs }: Wait, signal: AbortSignal): StepTimeout {
    return { timeoutMs: Math.max(timeoutMs, this.context.timeoutMs), signal };
  }

  /** Stops using this fingerprint's snapshots, since this one is not what a replay gives. */
  #distrust(aggregateId: string, { version }: OpenedSnapshot): void {
    if (this.trust.hasFailed) return;
    this.trust.fail();
    const aggregateType = this.compiled.name;
    const fingerprint = this.#fingerprint;
    this.context.logger.warn(
      `The snapshot of ${aggregateName(aggregateType, aggregateId)} differs from a replay at version ${version}, so this process no longer trusts the snapshots with fingerprint ${fingerprint}, and replays instead. If a function or value that evolve uses has changed, raise snapshotVersion. If evolve reads the clock or a random number, move that into the event.`,
      { aggregateType, aggregateId, fingerprint },
    );
  }

  /** A snapshot of this log, no later than `version`. The caller must still check that its event is in the history. */
  async find(last: Commit, version: number, wait: Wait): Promise<OpenedSnapshot | undefined> {
    const policy = this.settings.snapshots;
    if (policy === false) return undefined;
    if (typeof policy === "object" && policy.maxAgeMs === undefined && version < this.#shortBelow) return undefined;
    const found = await this.#read(last, version, wait);
    this.context.metrics?.recordLookup("snapshot", this.compiled.name, found !== undefined);
    return found;
  }

  async #read(last: Commit, version: number, wait: Wait): Promise<OpenedSnapshot | undefined> {
    const { commandIdWindow } = this.settings;
    try {
      const timeoutMs = Math.min(READ_TIMEOUT_MS, wait.timeoutMs / 2);
      const snapshot: StoredSnapshot | undefined = await this.context.snapshots.read(this.#key(last.aggregateId), {
        timeoutMs,
        signal: wait.signal,
      });
      if (!snapshot || snapshot.version > version) return undefined;
      if (snapshot.logId !== this.context.commits.log.id) throw new Error("It was taken of another log.");
      const lacksCommandIds =
        snapshot.commandWindow < commandIdWindow && snapshot.commands.length >= snapshot.commandWindow;
      if (lacksCommandIds) return undefined;
      const { sealed, sharing } = snapshot;
      const { keyring } = this.context.commits;
      const opened = sealed
        ? keyring && (await openState(snapshot, sealed, keyring, wait))
        : { state: snapshot.state, keyDependencies: undefined };
      return (
        opened && {
          ...snapshot,
          keyDependencies: opened.keyDependencies,
          state: sharing ? withSharing(opened.state, sharing) : opened.state,
        }
      );
    } catch (error) {
      if (!wait.signal?.aborted) this.report(last.aggregateId, "was not used", error);
      return undefined;
    }
  }

  /** Takes a snapshot in the background, if the policy asks for one. `isColdLoad` says that no cached state helped. */
  takeIfDue(id: string, aggregate: CachedAggregate, isColdLoad = false): void {
    try {
      if (this.isSuspect(aggregate)) return;
      if (this.#isDue(id, aggregate)) {
        this.#costly.cancel(id);
        const snapshot = this.#take(aggregate);
        this.context.background.enter();
        this.#writes.push(id, snapshot);
      } else if (this.#mayBeCostly(aggregate)) {
        if (isColdLoad) this.#costly.soon(id, aggregate);
        else this.#costly.later(id, aggregate);
      }
    } catch (error) {
      this.report(id, "was skipped", error);
    }
  }

  #mayBeCostly({ head, snapshot }: CachedAggregate): boolean {
    return (head.version >= this.#shortBelow || snapshot.version > 0) && this.cost.mayExceed(head, snapshot.commit);
  }

  /** A failure here gives no warning. If the state cannot be stored, the snapshots that `every` asks for say so. */
  async #takeIfCostly(id: string, aggregate: CachedAggregate, wait: Wait): Promise<void> {
    const { head, state, commands, keyDependencies } = aggregate;
    const { commits } = this.context;
    if ((await this.cost.excess(head, aggregate.snapshot.commit, wait)) === 0) return;
    // States of one aggregate share their command ids, so a later state may have added its own.
    const isOutdated = (commands.list().at(-1)?.[2] ?? 0) > head.version;
    const mayBeForgotten = keyDependencies && keyDependencies.epoch !== commits.keyring?.epoch;
    if (isOutdated || mayBeForgotten || this.isSuspect(aggregate) || holdsInstances(state)) return;
    const before = aggregate.snapshot;
    try {
      await this.#store(id, this.#take(aggregate), wait);
    } catch (error) {
      // The count towards `every` goes on, so that its warning still comes.
      aggregate.snapshot = { ...aggregate.snapshot, version: before.version, at: before.at };
      throw error;
    }
    await this.#cleanup.runIfDue();
  }

  #take(aggregate: CachedAggregate): OpenedSnapshot {
    const { state, eventId, commands, head, keyDependencies } = aggregate;
    const { version, number, sequence } = head;
    const takenAt = Date.now();
    // Noted now, so that a state that cannot be stored is tried once per period and not once per command.
    aggregate.snapshot = { version, at: takenAt, commit: { number, sequence } };
    return {
      logId: this.context.commits.log.id,
      version,
      eventId,
      sequence,
      takenAt,
      state,
      commands: commands.list(),
      commandWindow: this.settings.commandIdWindow,
      keyDependencies,
      provenance: this.trust.provenanceOf(aggregate.eventTypes),
    };
  }

  /** Logs a warning. `what` completes "The snapshot of ...". */
  report(aggregateId: string, what: string, error: unknown): void {
    const aggregateType = this.compiled.name;
    const message = `The snapshot of ${aggregateName(aggregateType, aggregateId)} ${what}. ${messageOf(error)}`;
    this.context.logger.warn(message, { aggregateType, aggregateId, error });
  }

  #isDue(aggregateId: string, { head: { version }, snapshot }: CachedAggregate): boolean {
    const policy = this.settings.snapshots;
    const eventsSince = version - snapshot.version;
    if (policy === false || eventsSince === 0) return false;
    if (typeof policy === "function")
      return policy({ aggregateId, version, eventsSince, ageMs: Date.now() - snapshot.at });
    return (
      eventsSince >= (policy.every ?? Infinity) ||
      (policy.maxAgeMs !== undefined && Date.now() - snapshot.at >= policy.maxAgeMs)
    );
  }

  async #write(id: string, waiting: OpenedSnapshot[]): Promise<void> {
    // Callers get their answers first, and of the snapshots that have piled up only the latest matters.
    await setImmediate();
    const taken = waiting.splice(0);
    let cleanup: Promise<void> | undefined;
    const wait = { timeoutMs: this.context.timeoutMs };
    try {
      if (await this.#store(id, taken.at(-1) as OpenedSnapshot, wait)) cleanup = this.#cleanup.runIfDue();
    } catch (error) {
      this.report(id, "was skipped", error);
    }
    const leave = (): void => {
      for (const _ of taken) this.context.background.leave();
    };
    if (cleanup) void cleanup.then(leave);
    else leave();
  }

  /** Gives false if the state holds the data of a person who has been forgotten meanwhile. */
  async #store(id: string, { keyDependencies, ...taken }: OpenedSnapshot, wait: Wait): Promise<boolean> {
    const sharing = sharingOf(taken.state);
    const snapshot: StoredSnapshot = sharing.length > 0 ? { ...taken, sharing } : taken;
    const sealed =
      keyDependencies && (await sealState(taken, keyDependencies, this.context.commits.keyring as Keyring, wait));
    const stored = keyDependencies ? sealed && { ...snapshot, state: null, sealed } : snapshot;
    if (stored) await this.context.snapshots.write(this.#key(id), stored, wait);
    return stored !== undefined;
  }

  #key(aggregateId: string): SnapshotKey {
    return { aggregateType: this.compiled.name, aggregateId, fingerprint: this.#fingerprint };
  }
}

/** Compares states as they would be stored, so that neither the order of keys nor a prototype counts. */
function isStoredAlike(a: unknown, b: unknown): boolean {
  const stored = (state: unknown): unknown => deserialize(serialize(state, "The state"));
  try {
    return isDeepStrictEqual(stored(a), stored(b));
  } catch {
    // The code that wrote the snapshot had a state that could be stored.
    return false;
  }
}
