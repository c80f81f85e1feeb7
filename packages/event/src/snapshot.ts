import type { Wait } from "./wait.js";

/** Which snapshot: each version of an aggregate's code has its own, so that old and new code run side by side. */
export interface SnapshotKey {
  readonly aggregateType: string;
  readonly aggregateId: string;
  readonly fingerprint: string;
}

/** The versions of the first and last event that a command caused. */
export type CommandRecord = readonly [commandId: string, firstVersion: number, lastVersion: number];

/** An aggregate's state at one version, with what it takes to check that the state belongs to this log. */
export interface Snapshot {
  readonly logId: string;
  readonly version: number;
  /** The id of the event at `version`. */
  readonly eventId: string;
  /** When it was taken, in milliseconds since 1970. */
  readonly takenAt: number;
  readonly state: unknown;
  /** The most recent commands that had an id, oldest first. */
  readonly commands: readonly CommandRecord[];
  /** How many commands the writer kept at most. */
  readonly commandWindow: number;
}

/** Where snapshots are kept. Both calls throw on any failure, and the caller carries on without. */
export interface SnapshotStore {
  read(key: SnapshotKey, wait: Wait): Promise<Snapshot | undefined>;
  write(key: SnapshotKey, snapshot: Snapshot, wait: Wait): Promise<void>;
}
