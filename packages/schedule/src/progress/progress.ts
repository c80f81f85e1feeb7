import { v5 } from "uuid";
import { Calendar } from "../calendar/calendar.js";

/** What all the processes of a schedule share of its definition. */
export interface StoredDefinition {
  readonly cron: string;
  readonly timeZone: string;
  readonly missed: "latest" | "all" | "skip";
  readonly version: number;
}

/** An occurrence that has begun and is not done. */
export interface CurrentOccurrence {
  readonly dueAt: number;
  readonly attempts: number;
  readonly startedAt: number;
  /** The fencing token of an attempt that is not known to have ended. */
  readonly token?: number | undefined;
  readonly retryAt?: number | undefined;
}

/** All that is stored about a schedule. Times are milliseconds since 1970. docs/reference/format.md describes it. */
export interface Progress extends StoredDefinition {
  /** Every occurrence up to this time has begun, or never will. */
  readonly through: number;
  /** Occurrences up to this time are to be run, unless they are in `skipped`. Later ones may yet count as missed. */
  readonly owedThrough: number;
  /** Spans after `through` whose occurrences were missed. Each leaves out its start and includes its end. */
  readonly skipped: readonly (readonly [after: number, through: number])[];
  readonly paused?: true | undefined;
  /** When a pause ended, until `missed` has been applied to it. */
  readonly resumedAt?: number | undefined;
  readonly current?: CurrentOccurrence | undefined;
  readonly lastRun?: {
    readonly dueAt: number;
    readonly attempts: number;
    readonly endedAt: number;
    readonly outcome: "succeeded" | "discarded";
  };
  readonly lastError?: Failure | undefined;
}

/** A failed attempt. The log is never erased, so `summary` holds none of the text of the handler's error. */
export interface Failure {
  readonly dueAt: number;
  readonly attempt: number;
  readonly at: number;
  readonly summary: string;
}

/** An occurrence's id. It depends on no log or namespace, so it is the same after a restore or an import. */
export function occurrenceId(name: string, dueAt: number): string {
  return v5(`contrail:schedule:${name}:${dueAt}`, v5.URL);
}

/** When the first occurrence that has not begun is due. */
export function nextDueAt(progress: Progress): number | undefined {
  const calendar = Calendar.of(progress);
  let next = calendar.next(progress.through);
  for (const [after, through] of progress.skipped) {
    if (next !== undefined && next > after && next <= through) next = calendar.next(through);
  }
  return next;
}

/** When the next attempt may begin. */
export function nextAttemptAt(progress: Progress): number | undefined {
  const { paused, current } = progress;
  if (paused) return undefined;
  return current ? (current.retryAt ?? current.dueAt) : nextDueAt(progress);
}

/**
 * When the next occurrence falls due behind the current one. It must then be noted as owed, or a process that starts
 * later would take it for missed.
 */
export function nextQueuedAt(progress: Progress): number | undefined {
  const { paused, current, missed, owedThrough } = progress;
  return current && !paused && missed !== "all" ? Calendar.of(progress).next(owedThrough) : undefined;
}

/** When a process next has something to do: to begin an attempt, or to note an occurrence as owed. */
export function nextWorkAt(progress: Progress): number | undefined {
  const at = nextAttemptAt(progress);
  return at === undefined ? undefined : Math.min(at, nextQueuedAt(progress) ?? Infinity);
}
