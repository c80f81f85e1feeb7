import { Calendar } from "../calendar/calendar.js";
import type { CurrentOccurrence, Progress, StoredDefinition } from "./progress.js";

/** Keeps a record small. It takes this many outages during one backlog, and then what is missed is run after all. */
const MAX_SKIPPED_SPANS = 100;

/** A change to a schedule, which is stored as one event. Without `progress`, the schedule is dropped. */
export interface Change {
  readonly type: string;
  readonly progress: Progress | undefined;
}

/** Whether two definitions fall due by different rules. */
export function isRescheduled(before: StoredDefinition, after: StoredDefinition): boolean {
  return before.cron !== after.cron || before.timeZone !== after.timeZone;
}

/** Registers a definition, unless it is the stored one or has a lower version. */
export function register(stored: Progress | undefined, definition: StoredDefinition, now: number): Change | undefined {
  const startAt = (at: number): Progress => ({ ...definition, through: at, owedThrough: at, skipped: [] });
  if (!stored) return { type: "Registered", progress: startAt(now) };
  if (definition.version < stored.version) return undefined;
  const isMoved = isRescheduled(stored, definition);
  if (!isMoved && definition.version === stored.version && definition.missed === stored.missed) return undefined;
  // The clock of this process may be behind that of the process which ran the last occurrence.
  const changed = isMoved ? startAt(Math.max(now, stored.through)) : definition;
  return { type: "Registered", progress: { ...stored, ...changed, current: withoutBackoff(stored.current) } };
}

export function pause(progress: Progress): Change | undefined {
  return progress.paused ? undefined : { type: "Paused", progress: { ...progress, paused: true } };
}

/** Ends a pause. Whatever is due and has not begun then counts as missed. */
export function resume(progress: Progress, now: number): Change | undefined {
  if (!progress.paused) return undefined;
  const missed = { owedThrough: progress.through, skipped: [], resumedAt: now };
  const current = withoutBackoff(progress.current);
  return { type: "Resumed", progress: { ...progress, ...missed, paused: undefined, current } };
}

/**
 * Applies `missed` to the occurrences that fell due before `upSince`, from when a process has been able to run them, and
 * notes that all the others up to `now` are owed.
 */
export function applyMissed(progress: Progress, upSince: number, now: number): Progress {
  if (progress.paused) return progress;
  const { missed, owedThrough, skipped, resumedAt = -Infinity } = progress;
  const owed = { ...progress, owedThrough: Math.max(owedThrough, now), resumedAt: undefined };
  const downUntil = Math.min(now, Math.max(upSince, resumedAt));
  if (missed === "all" || downUntil <= owedThrough || skipped.length >= MAX_SKIPPED_SPANS) return owed;
  const calendar = Calendar.of(progress);
  const latest = calendar.last(owedThrough, downUntil);
  if (latest === undefined) return owed;
  const end = missed === "skip" ? latest : calendar.last(owedThrough, latest - 1);
  return end === undefined ? owed : { ...owed, skipped: [...skipped, [owedThrough, end]] };
}

/** Begins an attempt at the current occurrence, or else at the one that is due at `dueAt`. */
export function startAttempt(progress: Progress, dueAt: number, token: number, now: number): Change {
  const { current: last } = progress;
  const current = { dueAt: last?.dueAt ?? dueAt, attempts: (last?.attempts ?? 0) + 1, startedAt: now, token };
  const through = Math.max(progress.through, current.dueAt);
  const skipped = progress.skipped.filter(([, end]) => end > through);
  const summary = "The process that ran the handler died, or lost its lease.";
  const lastError =
    last?.token === undefined ? progress.lastError : { dueAt: last.dueAt, attempt: last.attempts, at: now, summary };
  return { type: "AttemptStarted", progress: { ...progress, through, skipped, current, lastError } };
}

export function failAttempt(
  progress: Progress,
  current: CurrentOccurrence,
  { summary, now, pauseMs }: { readonly summary: string; readonly now: number; readonly pauseMs: number },
): Change {
  const lastError = { dueAt: current.dueAt, attempt: current.attempts, at: now, summary };
  const failed = { ...current, token: undefined, retryAt: now + pauseMs };
  return { type: "AttemptFailed", progress: { ...progress, current: failed, lastError } };
}

/** Ends an attempt that a graceful stop cut short, so that the next process begins again at once. */
export function interruptAttempt(progress: Progress, current: CurrentOccurrence): Change {
  return { type: "AttemptInterrupted", progress: { ...progress, current: { ...current, token: undefined } } };
}

export function endOccurrence(
  progress: Progress,
  { dueAt, attempts }: CurrentOccurrence,
  outcome: "succeeded" | "discarded",
  now: number,
): Change {
  const lastRun = { dueAt, attempts, endedAt: now, outcome };
  const type = outcome === "succeeded" ? "Succeeded" : "Discarded";
  return { type, progress: { ...progress, current: undefined, lastRun } };
}

function withoutBackoff(current: CurrentOccurrence | undefined): CurrentOccurrence | undefined {
  return current && { ...current, retryAt: undefined };
}
