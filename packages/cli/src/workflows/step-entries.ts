/** Works out what happened in a step, from the step and the one before. Nothing here does any I/O. */
import type { Step } from "@contrail-es/workflow";
import { type ShownValue, shownValue } from "./stored-step.js";

interface AboutCall {
  readonly activity: string;
  readonly callId: string;
}

interface AboutCommand {
  readonly aggregateType: string;
  readonly aggregateId: string;
  readonly command: string;
}

type Outcome = Pick<NonNullable<Step["outcome"]>, "failure"> & { readonly content?: ShownValue };

/** One thing that happened in a step. `workflows show --json` prints these, so their fields are public. */
export type StepEntry =
  | {
      readonly kind: "event";
      readonly type: string;
      readonly aggregateType: string;
      readonly aggregateId: string;
      readonly version: number;
      /** Absent if the log was imported since, which gave the event another. */
      readonly position?: string;
    }
  | { readonly kind: "timer-fired" | "timer-cleared"; readonly timer: string }
  | { readonly kind: "timer-set"; readonly timer: string; readonly dueAt: string }
  | ({ readonly kind: "command" | "command-dropped"; readonly input?: unknown } & AboutCommand)
  | ({ readonly kind: "command-rejected"; readonly reason: string; readonly details?: unknown } & AboutCommand)
  | ({ readonly kind: "call"; readonly input: ShownValue } & AboutCall)
  | ({ readonly kind: "call-dropped" } & AboutCall)
  | ({ readonly kind: "call-succeeded" | "call-failed" | "outcome-stored" } & AboutCall & Outcome)
  | ({
      readonly kind: "attempt-started" | "attempt-failed" | "attempt-interrupted";
      readonly attempt?: number | undefined;
      readonly error?: ShownValue;
      readonly retryAt?: string;
    } & AboutCall)
  | { readonly kind: "commands-done" | "cancelled" | "ended" };

/** What stands before an instance's first step. */
export const NO_STEP: Step = { commands: [], timers: {} };

/**
 * What a step answered, and then what it did. Without the step `before`, it lacks what only a comparison shows: changes
 * to timers, what was dropped, most starts of attempts, and the end.
 */
export function entriesOf(step: Step, before: Step | undefined, logId?: string): StepEntry[] {
  const commands = step.commands.map(({ aggregateType, aggregateId, command, input }): StepEntry => {
    return { kind: "command", aggregateType, aggregateId, command, input };
  });
  const calls = (step.issued ?? []).map(({ id, activity, input }): StepEntry => {
    return { kind: "call", activity, callId: id, input: shownValue(input) };
  });
  const opening = step.cause ? [causeOf(step, step.cause, logId)] : noteOf(step, before);
  if (!before) return [...opening, ...commands, ...calls];
  const ended: StepEntry[] = step.status === "ended" && !before.status ? [{ kind: "ended" }] : [];
  return [
    ...opening,
    ...dropped(step, before),
    ...commands,
    ...calls,
    ...startedAttempts(step, before),
    ...timerChanges(step, before),
    ...ended,
  ];
}

function causeOf(step: Step, cause: NonNullable<Step["cause"]>, logId: string | undefined): StepEntry {
  if ("event" in cause) {
    const { type, aggregateType, aggregateId, version, position } = cause.event;
    const place = cause.event.logId === logId && { position };
    return { kind: "event", type, aggregateType, aggregateId, version, ...place };
  }
  if ("timer" in cause) return { kind: "timer-fired", timer: cause.timer };
  if ("cancelled" in cause) return { kind: "cancelled" };
  if ("rejected" in cause) {
    const { aggregateType, aggregateId, command, reason, details } = cause.rejected;
    return { kind: "command-rejected", aggregateType, aggregateId, command, reason, details };
  }
  const { id, activity, failed } = cause.call;
  return { kind: failed ? "call-failed" : "call-succeeded", activity, callId: id, ...outcomeOf(step) };
}

function outcomeOf({ outcome }: Step): Outcome {
  return outcome ? { ...(outcome.failure && { failure: outcome.failure }), content: shownValue(outcome.content) } : {};
}

function noteOf(step: Step, before: Step | undefined): StepEntry[] {
  const { note, calls = [] } = step;
  if (!note) return [{ kind: "commands-done" }];
  const call = calls.find(({ id }) => id === note.call);
  if (!call) throw new TypeError("A note is about a call that is not open.");
  const about = { activity: call.activity, callId: call.id };
  // The step's own count may already include the next attempt.
  const attempt = before?.calls?.find(({ id }) => id === call.id)?.attempts;
  switch (note.type) {
    case "AttemptStarted":
      return before ? [] : [{ kind: "attempt-started", ...about, attempt: call.attempts }];
    case "AttemptInterrupted":
      return [{ kind: "attempt-interrupted", ...about, attempt }];
    case "AttemptFailed": {
      const error = note.error && { error: shownValue(note.error) };
      return [{ kind: "attempt-failed", ...about, attempt, ...error, ...(call.retryAt && { retryAt: call.retryAt }) }];
    }
    case "OutcomeStored":
      return [{ kind: "outcome-stored", ...about, ...outcomeOf(step) }];
    default:
      throw new TypeError("A note has an unknown type.");
  }
}

/** A rejection drops the later commands of the step before, and its calls. */
function dropped({ cause, calls = [] }: Step, before: Step): StepEntry[] {
  if (!cause || !("rejected" in cause)) return [];
  const { rejected } = cause;
  // Of several commands that look alike, the step does not say which was rejected. Those after the last surely never ran.
  const at = before.commands.findLastIndex(
    ({ aggregateType, aggregateId, command }) =>
      aggregateType === rejected.aggregateType && aggregateId === rejected.aggregateId && command === rejected.command,
  );
  const open = new Set(calls.map(({ id }) => id));
  return [
    ...(at < 0 ? [] : before.commands.slice(at + 1)).map(({ aggregateType, aggregateId, command }): StepEntry => {
      return { kind: "command-dropped", aggregateType, aggregateId, command };
    }),
    ...(before.calls ?? [])
      .filter(({ id }) => !open.has(id))
      .map(({ id, activity }): StepEntry => ({ kind: "call-dropped", activity, callId: id })),
  ];
}

function startedAttempts({ calls = [], note }: Step, before: Step): StepEntry[] {
  const spent = new Map(before.calls?.map(({ id, attempts }) => [id, attempts]));
  // An attempt that was interrupted does not count.
  if (note?.type === "AttemptInterrupted") spent.set(note.call, (spent.get(note.call) ?? 1) - 1);
  return calls
    .filter(({ id, attempts }) => attempts > (spent.get(id) ?? 0))
    .map(({ id, activity, attempts }) => ({ kind: "attempt-started", activity, callId: id, attempt: attempts }));
}

function timerChanges({ cause, timers }: Step, before: Step): StepEntry[] {
  const left = new Map(Object.entries(before.timers));
  if (cause && "timer" in cause) left.delete(cause.timer);
  const cleared = [...left.keys()].filter((timer) => !Object.hasOwn(timers, timer));
  const set = Object.entries(timers).filter(([timer, dueAt]) => left.get(timer) !== dueAt);
  return [
    ...cleared.map((timer): StepEntry => ({ kind: "timer-cleared", timer })),
    ...set.map(([timer, dueAt]): StepEntry => ({ kind: "timer-set", timer, dueAt })),
  ];
}
