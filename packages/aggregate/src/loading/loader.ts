import { setImmediate } from "node:timers/promises";
import type { DecidedEvent, RecordedEvent, Snapshot } from "@contrail-es/event";
import { abortError, isContrailError, isFromUserCode, type StepTimeout, type Wait } from "@contrail-es/runtime";
import {
  type Commit,
  type Commits,
  headOf,
  type KeyDependencies,
  keyNamesIn,
  NO_HEAD,
  type StoredEvent,
  withKeyDependencies,
} from "@contrail-es/store";
import type { CompiledAggregate } from "../definition/compiled-aggregate.js";
import { CommandIds } from "../idempotency/command-ids.js";
import type { CommitPlace } from "../large-logs/load-cost.js";
import type { Check } from "../snapshots/snapshot-trust.js";
import type { OpenedSnapshot, Snapshots } from "../snapshots/snapshots.js";
import { type CachedAggregate, withEventType } from "../state/cached-aggregate.js";
import { copyState } from "../state/copy-state.js";

/** Where in a history to stop: at a version, before the first event later than a time, or at whichever is first. */
export interface ReplayLimit {
  readonly version?: number | undefined;
  readonly at?: Date | undefined;
}

/** A replay under way. */
interface Replay {
  state: unknown;
  version: number;
  eventId: string;
  /** The commit of the last event that it applied. */
  commit?: CommitPlace;
  snapshot: CachedAggregate["snapshot"];
  keyDependencies: KeyDependencies | undefined;
  eventTypes: CachedAggregate["eventTypes"];
  readonly isUnchecked: boolean;
  readonly commands: CommandIds;
}

// A replay yields to the event loop this often. If its batches are all in memory it would otherwise block all timers.
const MAX_BUSY_MS = 20;
const NO_TYPES: ReadonlySet<string> = new Set();
/** The codes which say that the events before a snapshot are damaged, or need a codec that is gone. Only the snapshot can give the state. */
const UNREADABLE = new Set(["CORRUPT_HISTORY", "UNSUPPORTED_FORMAT"]);

/** Builds states from snapshots and events. */
export class Loader {
  constructor(
    private readonly compiled: CompiledAggregate,
    private readonly commits: Commits,
    private readonly snapshots: Snapshots,
    private readonly commandIdWindow: number,
  ) {}

  last(aggregateId: string, wait: Wait, seen?: number, trustsAbsence?: boolean): Promise<Commit | undefined> {
    return this.commits.last({ aggregateType: this.compiled.name, aggregateId }, wait, seen, trustsAbsence);
  }

  /** The aggregate as of now. Gives `cached` itself if the log has nothing newer. For `trustsAbsence`, see `StateCache.refresh`. */
  async latest(
    id: string,
    cached: CachedAggregate | undefined,
    wait: StepTimeout,
    trustsAbsence = false,
  ): Promise<CachedAggregate> {
    const last = await this.last(id, wait, cached?.head.version, trustsAbsence);
    if (cached && cached.head.sequence === (last?.sequence ?? 0)) return cached;

    let replay: Replay;
    if (last && cached && cached.head.version > 0 && cached.head.version < last.version) {
      replay = { ...cached, state: copyState(cached.state), version: cached.head.version };
      await this.#advance(replay, last, {}, wait);
    } else {
      replay = await this.replay(last, {}, wait);
    }
    const { state, eventId, commands, snapshot, keyDependencies, eventTypes, isUnchecked } = replay;
    const head = last ? headOf(last) : NO_HEAD;
    const latest = {
      head,
      state,
      eventId,
      commands,
      snapshot,
      keyDependencies,
      eventTypes,
      isUnchecked,
      isStale: false,
    };
    this.snapshots.takeIfDue(id, latest, !cached);
    return latest;
  }

  /** The aggregate at some point up to `last`, from a snapshot if one fits. */
  async replay(last: Commit | undefined, limit: ReplayLimit, wait: Wait): Promise<Replay> {
    // A snapshot cannot say whether an event before it is later than a given time.
    const found =
      last && !limit.at
        ? await this.snapshots.find(last, Math.min(last.version, limit.version ?? Infinity), wait)
        : undefined;
    const admission =
      last && found ? await this.snapshots.trust.admit(found, wait, this.#checkFor(last, found, wait)) : "skip";
    if (last && found && admission === "use") {
      const replay = this.#replayFrom(found);
      if (await this.#advance(replay, last, limit, wait, found)) return replay;
      this.#reportNotInLog(last);
    }
    const replay = typeof admission === "object" ? admission : this.#replayFromStart();
    if (last) await this.#advance(replay, last, limit, wait);
    return replay;
  }

  #replayFromStart(): Replay {
    return {
      state: this.compiled.initial(),
      version: 0,
      eventId: "",
      keyDependencies: undefined,
      commands: new CommandIds(this.commandIdWindow),
      snapshot: { version: 0, at: Date.now() },
      eventTypes: NO_TYPES,
      isUnchecked: false,
    };
  }

  #replayFrom({ state, version, eventId, takenAt, keyDependencies, provenance }: OpenedSnapshot): Replay {
    return {
      state,
      version,
      eventId,
      keyDependencies,
      commands: new CommandIds(this.commandIdWindow),
      snapshot: { version, at: takenAt },
      eventTypes: provenance && new Set(provenance.eventTypes),
      // After a failed check, only this process's own snapshots get here.
      isUnchecked: !this.snapshots.trust.hasFailed,
    };
  }

  #checkFor(last: Commit, snapshot: OpenedSnapshot, wait: Wait): Check<Replay | "use"> {
    const { snapshots } = this;
    let replay: Replay | undefined;
    return {
      run: (signal) => {
        replay = this.#replayFromStart();
        // A copy, since a caller who stops waiting goes on from the snapshot's state and may change it in place.
        const own = { ...snapshot, state: copyState(snapshot.state) };
        return this.#check(replay, last, own, snapshots.timeoutOfCheck(wait, signal));
      },
      excessBlocks: () => snapshots.cost.excess(last, undefined, wait),
      replayed: () => replay?.version ?? 0,
      onBackground: (result) => snapshots.reportLateCheck(last.aggregateId, result),
    };
  }

  /** Replays up to a snapshot and compares the two. The caller goes on from the replay, whatever the result. */
  async #check(replay: Replay, last: Commit, snapshot: OpenedSnapshot, wait: Wait): Promise<Replay | "use"> {
    const { snapshots } = this;
    try {
      await this.#advance(replay, last, { version: snapshot.version }, wait);
    } catch (error) {
      const isUnreadable = isContrailError(error) && !isFromUserCode(error) && UNREADABLE.has(error.code);
      if (!isUnreadable || snapshots.trust.hasFailed) throw error;
      snapshots.report(last.aggregateId, "is used, but could not be checked", error);
      return "use";
    }
    // A person who was forgotten since the snapshot was opened makes the states differ, with no fault in the code.
    const isComparable = [...(snapshot.keyDependencies?.names ?? [])].every((name) =>
      replay.keyDependencies?.names.has(name),
    );
    if (replay.eventId !== snapshot.eventId) this.#reportNotInLog(last);
    else if (isComparable && snapshots.compareWithReplay(last.aggregateId, snapshot, replay.state))
      replay.snapshot = {
        version: snapshot.version,
        at: snapshot.takenAt,
        ...(replay.commit && { commit: replay.commit }),
      };
    return replay;
  }

  #reportNotInLog({ aggregateId }: Commit): void {
    this.snapshots.report(aggregateId, "was not used", "Its last event is not in the log.");
  }

  /** The known events in a range of versions, in their newest shapes, up to the first that is later than `until`. */
  async *events(
    last: Commit | undefined,
    from: number,
    to: number,
    wait: Wait,
    until?: Date,
  ): AsyncGenerator<RecordedEvent> {
    if (!last) return;
    const history = this.snapshots.copies.history(last, { from, to }, wait);
    for await (const event of this.commits.eventsIn(history, { from, to }, wait)) {
      if (until && event.time > until) return;
      if (this.compiled.retired?.has(event.type)) yield* this.compiled.retired.partsOf(event);
      else if (this.compiled.knows(event)) yield this.compiled.upcast(event);
    }
  }

  /** Applies the events after `replay`. If it began at a snapshot, gives false unless the snapshot's last event is in the history. */
  async #advance(
    replay: Replay,
    last: Commit,
    limit: ReplayLimit,
    wait: Wait,
    fromSnapshot?: Snapshot,
  ): Promise<boolean> {
    const { compiled, commits } = this;
    const from = fromSnapshot ? replay.version : replay.version + 1;
    const to = limit.version ?? Infinity;
    let pauseAt = performance.now() + MAX_BUSY_MS;
    const history = fromSnapshot
      ? commits.history(last, { from, to, fromSequence: fromSnapshot.sequence }, wait)
      : this.snapshots.copies.history(last, { from, to }, wait);
    for await (const batch of history) {
      if (performance.now() > pauseAt) {
        await setImmediate();
        if (wait.signal?.aborted) throw abortError(wait.signal);
        pauseAt = performance.now() + MAX_BUSY_MS;
      }
      if (commits.keyring) await commits.fetchKeys(batch, wait);
      for (const commit of batch) {
        const { aggregateType, aggregateId, firstVersion } = commit;
        const place = { number: commit.number, sequence: commit.sequence };
        for (let version = Math.max(from, firstVersion); version <= Math.min(to, commit.version); version++) {
          const stored = commit.events[version - firstVersion] as StoredEvent;
          const { id, type, time, commandId } = stored;
          if (version === replay.version) {
            if (id !== replay.eventId) return false;
            replay.commands.restore(fromSnapshot?.commands ?? [], commit.sequence);
            replay.snapshot = { ...replay.snapshot, commit: place };
            continue;
          }
          if (limit.at && Date.parse(time) > limit.at.getTime()) return true;
          const isRetired = compiled.retired?.has(type);
          if (isRetired || compiled.knows({ type, aggregateType, aggregateId, version })) {
            const event = commits.decidedEvent(commit, version - firstVersion);
            if (isRetired) this.#applyParts(replay, event);
            else replay.state = compiled.evolve(replay.state, compiled.upcast(event));
            replay.eventTypes = withEventType(replay.eventTypes, type);
            if (commit.keys)
              replay.keyDependencies = withKeyDependencies(replay.keyDependencies, commit.keys, keyNamesIn(stored));
          }
          if (commandId !== undefined) replay.commands.add([commandId, version, version], commit.sequence);
          if (version === 1) replay.snapshot = { version: 0, at: Date.parse(time) };
          replay.version = version;
          replay.eventId = id;
          replay.commit = place;
        }
      }
    }
    return true;
  }

  #applyParts(replay: Replay, retired: DecidedEvent): void {
    for (const part of this.compiled.currentEvents(retired)) {
      replay.state = this.compiled.evolve(replay.state, part);
      replay.eventTypes = withEventType(replay.eventTypes, part.type);
    }
  }
}
