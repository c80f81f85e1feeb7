import { setImmediate } from "node:timers/promises";
import {
  aggregateName,
  type Commit,
  KeyQueue,
  type Keyring,
  messageOf,
  type Snapshot,
  type SnapshotKey,
  type Taint,
  type Wait,
} from "@contrail-es/event";
import type { AggregateContext } from "./context.js";
import type { Current } from "./current.js";
import { fingerprintOf } from "./fingerprint.js";
import type { Settings } from "./options.js";
import type { Rules } from "./rules.js";
import { openState, type SealedState, sealState } from "./sealed-state.js";
import { type Sharing, sharingOf, withSharing } from "./state.js";

// A replay gives the same answer, so a slow bucket is not worth waiting for.
const READ_TIMEOUT_MS = 1_000;

interface StoredSnapshot extends Snapshot {
  /** Left out if the state holds no object twice. */
  readonly sharing?: Sharing;
  /** In the place of a state that may hold personal data. */
  readonly sealed?: SealedState;
}

/** A snapshot in memory. */
export interface Taken extends Snapshot {
  readonly taint: Taint | undefined;
}

/** Reads and takes one aggregate type's snapshots. They are a cache: whatever goes wrong here is only reported. */
export class Snapshots {
  readonly #fingerprint: string;
  readonly #writes = new KeyQueue<Taken>((id, waiting) => this.#write(id, waiting));

  constructor(
    private readonly rules: Rules,
    private readonly settings: Settings,
    private readonly context: AggregateContext,
  ) {
    this.#fingerprint = fingerprintOf(rules);
  }

  /** A snapshot of this log, no later than `version`. The caller must still check that its event is in the history. */
  async find(last: Commit, version: number, wait: Wait): Promise<Taken | undefined> {
    const policy = this.settings.snapshots;
    if (policy === false) return undefined;
    if (typeof policy === "object" && policy.maxAgeMs === undefined && version < (policy.every as number))
      return undefined;
    const found = await this.#read(last, version, wait);
    this.context.metrics?.lookedUp("snapshot", this.rules.name, found !== undefined);
    return found;
  }

  async #read(last: Commit, version: number, wait: Wait): Promise<Taken | undefined> {
    const { commandIdWindow } = this.settings;
    try {
      const timeoutMs = Math.min(READ_TIMEOUT_MS, wait.timeoutMs / 2);
      const snapshot: StoredSnapshot | undefined = await this.context.snapshots.read(this.#key(last.aggregateId), {
        timeoutMs,
        signal: wait.signal,
      });
      if (!snapshot || snapshot.version > version) return undefined;
      if (snapshot.logId !== this.context.commits.log.id) throw new Error("It was taken of another log.");
      const forgetful = snapshot.commandWindow < commandIdWindow && snapshot.commands.length >= snapshot.commandWindow;
      if (forgetful) return undefined;
      const { sealed, sharing } = snapshot;
      const { keyring } = this.context.commits;
      const opened = sealed
        ? keyring && (await openState(snapshot, sealed, keyring, wait))
        : { state: snapshot.state, taint: undefined };
      return (
        opened && {
          ...snapshot,
          taint: opened.taint,
          state: sharing ? withSharing(opened.state, sharing) : opened.state,
        }
      );
    } catch (error) {
      if (!wait.signal?.aborted) this.report(last.aggregateId, "was not used", error);
      return undefined;
    }
  }

  /** Takes a snapshot in the background, if the policy asks for one. */
  consider(id: string, current: Current): void {
    try {
      if (!this.#due(id, current)) return;
      const { state, eventId, commands, head, taint } = current;
      const takenAt = Date.now();
      // Noted now, so that a state that cannot be stored is tried once per period and not once per command.
      current.snapshot = { version: head.version, at: takenAt };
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
        taint,
      });
    } catch (error) {
      this.report(id, "was skipped", error);
    }
  }

  report(aggregateId: string, what: string, error: unknown): void {
    const aggregateType = this.rules.name;
    const message = `The snapshot of ${aggregateName(aggregateType, aggregateId)} ${what}. ${messageOf(error)}`;
    this.context.logger.warn(message, { aggregateType, aggregateId, error });
  }

  #due(aggregateId: string, { head: { version }, snapshot }: Current): boolean {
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

  async #write(id: string, waiting: Taken[]): Promise<void> {
    // Callers get their answers first, and of the snapshots that have piled up only the latest matters.
    await setImmediate();
    const taken = waiting.splice(0);
    try {
      const wait = { timeoutMs: this.context.timeoutMs };
      const { taint, ...latest } = taken.at(-1) as Taken;
      const sharing = sharingOf(latest.state);
      const snapshot: StoredSnapshot = sharing.length > 0 ? { ...latest, sharing } : latest;
      const sealed = taint && (await sealState(latest, taint, this.context.commits.keyring as Keyring, wait));
      const stored = taint ? sealed && { ...snapshot, state: null, sealed } : snapshot;
      if (stored) await this.context.snapshots.write(this.#key(id), stored, wait);
    } catch (error) {
      this.report(id, "was skipped", error);
    }
    for (const _ of taken) this.context.background.leave();
  }

  #key(aggregateId: string): SnapshotKey {
    return { aggregateType: this.rules.name, aggregateId, fingerprint: this.#fingerprint };
  }
}
