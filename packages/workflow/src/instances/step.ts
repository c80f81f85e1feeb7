import type { Metadata, Position } from "@contrail-es/event";
import type { CallLink, CallNote, IssuedCall, OpenCall, StoredOutcome } from "../calls/call-records.js";
import type { RejectedCommand } from "../definition/workflow-definition.js";

/** Names an event in any copy of the log. Its `position` holds only in the log with this id. */
export interface EventLink {
  readonly type: string;
  readonly aggregateType: string;
  readonly aggregateId: string;
  readonly version: number;
  readonly position: Position;
  readonly logId: string;
  /** Which part of a retired event it names. Without this it names the whole stored event. */
  readonly part?: number;
}

/** What a step answers. */
export type StepCause =
  | { readonly event: EventLink }
  | { readonly timer: string }
  | { readonly rejected: RejectedCommand }
  | { readonly call: CallLink }
  | { readonly cancelled: true };

/** The newest schema version of a step. The first release knows only version 1, and stops at any other. */
export const STEP_SCHEMA_VERSION = 2;

/** A command that a step issued. */
export interface IssuedCommand {
  readonly commandId: string;
  readonly aggregateType: string;
  readonly aggregateId: string;
  readonly command: string;
  readonly input?: unknown;
  readonly metadata?: Metadata;
}

/**
 * Where a workflow resumes if its checkpoints are lost. Places are given by the id of the event before them, which
 * holds in any copy of the log, or by "" for the beginning.
 */
export interface StepProgress {
  /** Where it first started. */
  readonly origin: string;
  /** Where it started after its last reset, if that is later. */
  readonly start?: string;
  /** The partition had dealt with everything up to here. */
  readonly after: string;
  /** It had parked events after that, which their instances may have passed since. */
  readonly parked?: true;
  /** Absent if there is only one. */
  readonly partition?: number;
  readonly partitions?: number;
}

/** The data of an event in an instance's history. The last one holds all that the next step needs. */
export interface Step {
  /** Absent from a step that runs no handler. That has a `note`, or else says that the commands are done. */
  readonly cause?: StepCause;
  readonly state?: unknown;
  /**
   * The instance has met personal data, so neither its state nor its commands' inputs are stored. They are worked out
   * again from the step with this version, the last that has a state, or with 0 from the start.
   */
  readonly stateAt?: number;
  /** The commands that are not yet known to be done. */
  readonly commands: readonly IssuedCommand[];
  /** When each timer that is set falls due, in ISO 8601. */
  readonly timers: Readonly<Record<string, string>>;
  /** The latest event that the instance has handled. */
  readonly handled?: EventLink;
  /** Its event was a dead letter. In log order the step belongs just before the one with this version. */
  readonly before?: number;
  /** Of a step for an event: how far the workflow had come. */
  readonly progress?: StepProgress;
  /** Absent while the instance is running. */
  readonly status?: "ended" | "cancelled";
  /** The form of `state`, if that is not the first. */
  readonly stateVersion?: number;
  /** The calls that this step made. */
  readonly issued?: readonly IssuedCall[];
  /** The calls that are open after this step. */
  readonly calls?: readonly OpenCall[];
  readonly outcome?: StoredOutcome;
  readonly note?: CallNote;
  /** What this step's commands inherit, and what those of each timer will. */
  readonly metadata?: Metadata;
  readonly timerMetadata?: Readonly<Record<string, Metadata>>;
}

const VERSION_2_FIELDS = [
  "status",
  "stateVersion",
  "issued",
  "calls",
  "outcome",
  "note",
  "metadata",
  "timerMetadata",
] as const satisfies (keyof Step)[];

/** The oldest schema version that can hold a step. The first release would drop what it does not know. */
export function schemaVersionOf(step: Step): number {
  const isNew =
    VERSION_2_FIELDS.some((field) => step[field] !== undefined) ||
    // It would also recompute the state in the order of the steps, and not in that of their events.
    (step.before !== undefined && step.stateAt !== undefined) ||
    step.commands.some(({ metadata }) => metadata !== undefined) ||
    (step.cause !== undefined && "event" in step.cause && step.cause.event.part !== undefined);
  return isNew ? 2 : 1;
}

/** The start of a step that runs no handler: all that the step before says of the instance, and nothing of itself. */
export function carriedOver(step: Step): Step {
  const { cause: _1, before: _2, progress: _3, issued: _4, outcome: _5, note: _6, ...rest } = step;
  return { ...rest, commands: [] };
}

/** A step with these open calls. */
export function withCalls({ calls: _, ...step }: Step, calls: readonly OpenCall[]): Step {
  return calls.length > 0 ? { ...step, calls } : step;
}

/** The type of the event that holds a step. */
export function stepEventType({ cause, note }: Step): string {
  if (!cause) return note?.type ?? "CommandsDone";
  if ("call" in cause) return cause.call.failed ? "CallFailed" : "CallSucceeded";
  if ("cancelled" in cause) return "Cancelled";
  return "event" in cause ? "EventHandled" : "timer" in cause ? "TimerFired" : "CommandRejected";
}

/** When each timer that is set falls due. */
export function dueDates({ timers }: Step): Record<string, Date> {
  return Object.fromEntries(Object.entries(timers).map(([name, due]) => [name, new Date(due)]));
}

/** The timer that falls due first, and when. */
export function nextTimer({ timers }: Step): { readonly name: string; readonly at: number } | undefined {
  return Object.entries(timers)
    .map(([name, due]) => ({ name, at: Date.parse(due) }))
    .sort((a, b) => a.at - b.at)[0];
}

/** When an instance needs attention even if no event comes for it, were another process to take it over. */
export function wakeTime(step: Step): number | undefined {
  return hasWorkInHand(step) ? 0 : nextTimer(step)?.at;
}

/** Whether an instance has commands to send, or open calls. */
export function hasWorkInHand(step: Step): boolean {
  return step.commands.length > 0 || step.calls !== undefined;
}
