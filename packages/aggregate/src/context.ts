import type { Commits, Lifetime, Logger, Metrics, SnapshotStore, Watchdog } from "@contrail-es/event";

/** What aggregates need from the app that runs them. */
export interface AggregateContext {
  readonly commits: Commits;
  readonly snapshots: SnapshotStore;
  readonly logger: Logger;
  readonly metrics?: Metrics | undefined;
  readonly watchdog: Watchdog;
  readonly timeoutMs: number;
  /** Counts callers' work. */
  readonly calls: Lifetime;
  /** Counts work that no caller waits for. It closes after `calls`. */
  readonly background: Lifetime;
}
