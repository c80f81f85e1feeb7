import { setImmediate } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { aggregateName, type Snapshot, type SnapshotKey } from "@contrail-es/event";
import { deserialize, KeyQueue, messageOf, type StepTimeout, serialize, type Wait } from "@contrail-es/runtime";
import type { Commit, KeyDependencies, Keyring } from "@contrail-es/store";
import type { AggregateContext } from "../context.js";
import type { CompiledAggregate } from "../definition/compiled-aggregate.js";
import type { Settings } from "../options.js";
import type { CachedAggregate } from "../state/cached-aggregate.js";
import { type Sharing, sharingOf, withSharing } from "../state/copy-state.js";
import { fingerprintOf } from "./fingerprint.js";
import { openState, type SealedState, sealState } from "./sealed-state.js";
import { SnapshotCleanup } from "./snapshot-cleanup.js";
import { SnapshotTrust } from "./snapshot-trust.js";

// A replay gives the same answer, so a slow bucket is not worth waiting for.
const READ_TIMEOUT_MS = 1_000;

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
    if (typeof policy === "object" && policy.maxAgeMs === undefined && version < (policy.every as number))
      return undefined;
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

  /** Takes a snapshot in the background, if the policy asks for one. */
  takeIfDue(id: string, aggregate: CachedAggregate): void {
    try {
      if (this.isSuspect(aggregate) || !this.#isDue(id, aggregate)) return;
      const { state, eventId, commands, head, keyDependencies } = aggregate;
      const takenAt = Date.now();
      // Noted now, so that a state that cannot be stored is tried once per period and not once per command.
      aggregate.snapshot = { version: head.version, at: takenAt };
      this.context.background.enter();
      const commandWindow = this.settings.commandIdWindow;
      const logId = this.context.commits.log.id;
      this.#writes.push(id, {
        logId,
        version: head.version,
        eventId,
        takenAt,
        state,
        commands: commands.list(),
        commandWindow,
        keyDependencies,
        provenance: this.trust.provenanceOf(aggregate.eventTypes),
      });
    } catch (error) {
      this.report(id, "was skipped", error);
    }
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
    try {
      const wait = { timeoutMs: this.context.timeoutMs };
      const { keyDependencies, ...latest } = taken.at(-1) as OpenedSnapshot;
      const sharing = sharingOf(latest.state);
      const snapshot: StoredSnapshot = sharing.length > 0 ? { ...latest, sharing } : latest;
      const sealed =
        keyDependencies && (await sealState(latest, keyDependencies, this.context.commits.keyring as Keyring, wait));
      const stored = keyDependencies ? sealed && { ...snapshot, state: null, sealed } : snapshot;
      if (stored) {
        await this.context.snapshots.write(this.#key(id), stored, wait);
        cleanup = this.#cleanup.runIfDue();
      }
    } catch (error) {
      this.report(id, "was skipped", error);
    }
    const leave = (): void => {
      for (const _ of taken) this.context.background.leave();
    };
    if (cleanup) void cleanup.then(leave);
    else leave();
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
