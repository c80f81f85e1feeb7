import type { SnapshotStore } from "@contrail-es/event";
import type { InFlightTracker, Logger, Watchdog } from "@contrail-es/runtime";
import type { Commits, Metrics } from "@contrail-es/store";

/** What aggregates need from the app that runs them. */
export interface AggregateContext {
  readonly commits: Commits;
  readonly snapshots: SnapshotStore;
  readonly logger: Logger;
  readonly metrics?: Metrics | undefined;
  readonly watchdog: Watchdog;
  readonly timeoutMs: number;
  /** Counts callers' work. */
  readonly calls: InFlightTracker;
  /** Counts work that no caller waits for. It closes after `calls`. */
  readonly background: InFlightTracker;
}
