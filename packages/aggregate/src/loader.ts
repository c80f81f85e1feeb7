import {
  type Commit,
  type Commits,
  headOf,
  keyNamesIn,
  NO_HEAD,
  type RecordedEvent,
  type Snapshot,
  type StoredEvent,
  type Taint,
  taintedBy,
  type Wait,
} from "@contrail-es/event";
import { CommandIds } from "./command-ids.js";
import type { Current } from "./current.js";
import type { Rules } from "./rules.js";
import type { Snapshots } from "./snapshots.js";
import { copyState } from "./state.js";

/** Where in a history to stop: at a version, before the first event later than a time, or at whichever is first. */
export interface Stop {
  readonly version?: number | undefined;
  readonly at?: Date | undefined;
}

/** A replay under way. */
interface Replay {
  state: unknown;
  version: number;
  eventId: string;
  snapshot: Current["snapshot"];
  taint: Taint | undefined;
  readonly commands: CommandIds;
}

/** Builds states from snapshots and events. */
export class Loader {
  constructor(
    private readonly rules: Rules,
    private readonly commits: Commits,
    private readonly snapshots: Snapshots,
    private readonly commandIdWindow: number,
  ) {}

  last(aggregateId: string, wait: Wait, seen?: number): Promise<Commit | undefined> {
    return this.commits.last({ aggregateType: this.rules.name, aggregateId }, wait, seen);
  }

  /** The aggregate as of now. Gives `cached` itself if the log has nothing newer. */
  async current(id: string, cached: Current | undefined, wait: Wait): Promise<Current> {
    const last = await this.last(id, wait, cached?.head.version);
    if (cached && cached.head.sequence === (last?.sequence ?? 0)) return cached;

    let replay: Replay;
    if (last && cached && cached.head.version > 0 && cached.head.version < last.version) {
      replay = { ...cached, state: copyState(cached.state), version: cached.head.version };
      await this.#advance(replay, last, {}, wait);
    } else {
      replay = await this.replay(last, {}, wait);
    }
    const { state, eventId, commands, snapshot, taint } = replay;
    const current = { head: last ? headOf(last) : NO_HEAD, state, eventId, commands, snapshot, taint, stale: false };
    this.snapshots.consider(id, current);
    return current;
  }

  /** The aggregate at some point up to `last`, from a snapshot if one fits. */
  async replay(last: Commit | undefined, stop: Stop, wait: Wait): Promise<Replay> {
    // A snapshot cannot say whether an event before it is later than a given time.
    const found =
      last && !stop.at
        ? await this.snapshots.find(last, Math.min(last.version, stop.version ?? Infinity), wait)
        : undefined;
    if (last && found) {
      const { state, version, eventId, takenAt, taint } = found;
      const commands = new CommandIds(this.commandIdWindow);
      const replay = { state, version, eventId, commands, taint, snapshot: { version, at: takenAt } };
      if (await this.#advance(replay, last, stop, wait, found)) return replay;
      this.snapshots.report(last.aggregateId, "was not used", "Its last event is not in the log.");
    }
    const commands = new CommandIds(this.commandIdWindow);
    const replay = {
      state: this.rules.initial(),
      version: 0,
      eventId: "",
      taint: undefined,
      commands,
      snapshot: { version: 0, at: Date.now() },
    };
    if (last) await this.#advance(replay, last, stop, wait);
    return replay;
  }

  /** The known events in a range of versions, in their newest shapes, up to the first that is later than `until`. */
  async *events(
    last: Commit | undefined,
    from: number,
    to: number,
    wait: Wait,
    until?: Date,
  ): AsyncGenerator<RecordedEvent> {
    for await (const event of this.commits.events(last, { from, to }, wait)) {
      if (until && event.time > until) return;
      if (this.rules.knows(event)) yield this.rules.upcast(event);
    }
  }

  /** Applies the events after `replay`. If it began at the snapshot `verify`, gives false unless that one's last event is in the history. */
  async #advance(replay: Replay, last: Commit, stop: Stop, wait: Wait, verify?: Snapshot): Promise<boolean> {
    const { rules, commits } = this;
    const from = verify ? replay.version : replay.version + 1;
    const to = stop.version ?? Infinity;
    for await (const batch of commits.history(last, { from, to }, wait)) {
      if (commits.keyring) await commits.unlock(batch, wait);
      for (const commit of batch) {
        const { aggregateType, aggregateId, firstVersion } = commit;
        for (let version = Math.max(from, firstVersion); version <= Math.min(to, commit.version); version++) {
          const stored = commit.events[version - firstVersion] as StoredEvent;
          const { id, type, time, commandId } = stored;
          if (version === replay.version) {
            if (id !== replay.eventId) return false;
            replay.commands.restore(verify?.commands ?? [], commit.sequence);
            continue;
          }
          if (stop.at && Date.parse(time) > stop.at.getTime()) return true;
          if (rules.knows({ type, aggregateType, aggregateId, version })) {
            replay.state = rules.evolve(replay.state, rules.upcast(commits.decided(commit, version - firstVersion)));
            if (commit.keys) replay.taint = taintedBy(replay.taint, commit.keys, keyNamesIn(stored));
          }
          if (commandId !== undefined) replay.commands.add([commandId, version, version], commit.sequence);
          if (version === 1) replay.snapshot = { version: 0, at: Date.parse(time) };
          replay.version = version;
          replay.eventId = id;
        }
      }
    }
    return true;
  }
}
