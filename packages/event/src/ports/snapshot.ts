import type { StepTimeout, Wait } from "@contrail-es/runtime";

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
  /** The sequence of the commit with that event, as a hint. The first release did not record it. */
  readonly sequence?: number | undefined;
  /** When it was taken, in milliseconds since 1970. */
  readonly takenAt: number;
  readonly state: unknown;
  /** The most recent commands that had an id, oldest first. */
  readonly commands: readonly CommandRecord[];
  /** How many commands the writer kept at most. */
  readonly commandWindow: number;
  /** Absent if the state goes back to a snapshot of the first release, which did not record it. */
  readonly provenance?: Provenance | undefined;
}

/** What a snapshot says of the code that made it. */
export interface Provenance {
  /** Shared by snapshots whose writers' code was seen to agree. */
  readonly lineage: string;
  /** The types of the events that went into the state. */
  readonly eventTypes: readonly string[];
}

/** An aggregate's commits from its first on, as the log holds them. */
export interface HistoryCopy {
  readonly logId: string;
  readonly commits: readonly { readonly sequence: number; readonly body: string }[];
}

/** Where snapshots and copies of histories are kept. All calls throw on any failure, and the caller carries on without. */
export interface SnapshotStore {
  read(key: SnapshotKey, wait: Wait): Promise<Snapshot | undefined>;
  write(key: SnapshotKey, snapshot: Snapshot, wait: Wait): Promise<void>;
  readHistory(key: Omit<SnapshotKey, "fingerprint">, wait: Wait): Promise<HistoryCopy | undefined>;
  writeHistory(key: Omit<SnapshotKey, "fingerprint">, copy: HistoryCopy, wait: Wait): Promise<void>;
  /**
   * Records that the code with the `current` fingerprint is in use, and removes the type's snapshots that were made by
   * code which no longer runs. Gives how many it removed.
   */
  collect(current: Omit<SnapshotKey, "aggregateId">, wait: StepTimeout): Promise<number>;
}
