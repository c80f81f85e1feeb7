import { checkInteger, checkOptions, invalidInput } from "@contrail-es/runtime";

/** What a snapshot policy gets to see, after each commit and each load that found new events. */
export interface SnapshotProgress {
  readonly aggregateId: string;
  readonly version: number;
  /** Events since the last snapshot, or all of them if there is none. */
  readonly eventsSince: number;
  /** Milliseconds since the last snapshot, or since the first event if there is none. */
  readonly ageMs: number;
}

/**
 * When to take a snapshot: after `every` events, after `maxAgeMs`, or once a load could read more than `maxBlocks` of the
 * server's blocks, whichever is first; when a function says; or never.
 */
export type SnapshotPolicy =
  | {
      readonly every?: number | undefined;
      readonly maxAgeMs?: number | undefined;
      readonly maxBlocks?: number | undefined;
    }
  | ((progress: SnapshotProgress) => boolean)
  | false;

/** How an app runs an aggregate. None of it changes a result, apart from the limits on retries and repeats. */
export interface AggregateOptions {
  /** Defaults to `{ every: 100, maxBlocks: 3 }`. */
  readonly snapshots?: SnapshotPolicy | undefined;
  /** How many aggregates of this type to keep in memory. Defaults to 10,000; 0 turns the cache off. */
  readonly cacheSize?: number | undefined;
  /** How often a command that lost to another writer is decided again before it fails. Defaults to 50. */
  readonly maxRetries?: number | undefined;
  /** How many of an aggregate's latest command ids are known as repeats. Defaults to 1,000. */
  readonly commandIdWindow?: number | undefined;
}

const DEFAULT_POLICY: SnapshotPolicy = { every: 100, maxBlocks: 3 };

/** The options with their defaults filled in. */
export type Settings = { readonly [Name in keyof AggregateOptions]-?: Exclude<AggregateOptions[Name], undefined> };

/** Checks the options and fills in the defaults. */
export function settingsFrom(options: AggregateOptions): Settings {
  checkOptions("aggregate", options, ["snapshots", "cacheSize", "maxRetries", "commandIdWindow", "deps"]);
  const { snapshots = DEFAULT_POLICY, cacheSize = 10_000, maxRetries = 50, commandIdWindow = 1_000 } = options;
  checkInteger("cacheSize", cacheSize, 0, 10_000_000);
  checkInteger("maxRetries", maxRetries, 0);
  checkInteger("commandIdWindow", commandIdWindow, 1);
  if (snapshots !== false && typeof snapshots !== "function") {
    checkOptions("snapshots", snapshots, ["every", "maxAgeMs", "maxBlocks"]);
    const { every, maxAgeMs, maxBlocks } = snapshots;
    if (every === undefined && maxAgeMs === undefined && maxBlocks === undefined)
      throw invalidInput("snapshots", "false, or have every or maxAgeMs or maxBlocks", snapshots);
    if (every !== undefined) checkInteger("snapshots.every", every, 1);
    if (maxAgeMs !== undefined) checkInteger("snapshots.maxAgeMs", maxAgeMs, 1);
    if (maxBlocks !== undefined) checkInteger("snapshots.maxBlocks", maxBlocks, 2);
  }
  return { snapshots, cacheSize, maxRetries, commandIdWindow };
}
