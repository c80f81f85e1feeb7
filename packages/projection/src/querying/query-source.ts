import type { Position, ViewFilter, ViewQuery } from "@contrail-es/event";
import type { KeyedDocument } from "@contrail-es/query";
import type { Wait } from "@contrail-es/runtime";

/** A position for each partition of a view. */
export type Positions = readonly Position[];

/** Is told of what may change the answers to queries. */
export interface ChangeListener {
  /** A document was written. `value` is `undefined` if it was deleted. */
  changed(document: KeyedDocument): void;
  /** Any document may have changed. */
  changedAll(): void;
}

/** How current the answers that follow must be. */
export interface Freshness {
  /** They reflect the checkpoints that were stored before this time, by `performance.now()`. */
  readonly since: number;
  /** While a first load makes progress, its time does not count against the caller's. */
  readonly waitsForLoad: boolean;
}

/** Answers the queries of one build of a view. The documents that it gives may be its own, and must not be changed. */
export interface QuerySource {
  /** It has failed, or is of a build that was replaced. Another source takes its place. */
  readonly hasEnded: boolean;
  /** Why it has ended, if it has failed. */
  readonly failure?: unknown;
  /** Whether an answer can be older than the one before, as it is when a database is restored. */
  readonly mayGoBack: boolean;
  /** Resolves once its answers are that fresh, or it has ended. */
  refresh(freshness: Freshness, wait: Wait): Promise<void> | undefined;
  /** Answers from now on have every event up to these positions. */
  lowerBounds(wait: Wait): Promise<Positions> | Positions;
  /** These documents, and any answers so far, have no event past these positions. */
  upperBounds(documents: readonly KeyedDocument[], wait: Wait): Promise<Positions> | Positions;
  page(query: ViewQuery, wait: Wait): Promise<PageAnswer> | PageAnswer;
  count(filter: ViewFilter, wait: Wait): Promise<CountAnswer> | CountAnswer;
  /** Resolves once its listener will hear of every later change. */
  reportChanges(wait: Wait): Promise<void> | undefined;
  /** Lets it stop telling its listener, until `reportChanges` is called again. */
  stopReporting(): void;
  end(): void;
}

/** The first documents that match, and how many a source looked at, if an index could make that fewer. */
export interface PageAnswer {
  readonly documents: readonly KeyedDocument[];
  readonly examined?: number | undefined;
}

/** How many documents match, and how many a source looked at, if an index could make that fewer. */
export interface CountAnswer {
  readonly count: number;
  readonly examined?: number | undefined;
}

/** Whether each partition has come at least as far as `wanted` says. */
export function hasReached(positions: Positions, wanted: Positions): boolean {
  return positions.every((position, partition) => position >= (wanted[partition] as Position));
}
