import type { SnapshotStore } from "@contrail-es/event";
import type { Clock, InFlightTracker, Logger, Watchdog } from "@contrail-es/runtime";
import type { Commits, Metrics } from "@contrail-es/store";

/** What aggregates need from the app that runs them. */
export interface AggregateContext {
  readonly namespace: string;
  readonly clock: Clock;
  /** Replaces the `newId` of plain commands. Only `given` sets it. */
  readonly newId?: (() => string) | undefined;
  readonly commits: Commits;
  readonly snapshots: SnapshotStore;
  readonly logger: Logger;
  readonly metrics?: Metrics | undefined;
  readonly watchdog: Watchdog;
  readonly timeoutMs: number;
  /** Counts the calls in flight, so that closing the app can wait for them. */
  readonly calls: InFlightTracker;
  /** Counts work that no caller waits for, such as snapshots. It closes after `calls`. */
  readonly background: InFlightTracker;
}
