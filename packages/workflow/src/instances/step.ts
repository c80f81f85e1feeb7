import type { Position } from "@contrail-es/event";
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
  { readonly event: EventLink } | { readonly timer: string } | { readonly rejected: RejectedCommand };

/** A command that a step issued. */
export interface IssuedCommand {
  readonly commandId: string;
  readonly aggregateType: string;
  readonly aggregateId: string;
  readonly command: string;
  readonly input?: unknown;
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
  /** Absent from the step that only says that the commands are done. */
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
}

/** The newest schema version of a step that this code can read. */
export const STEP_SCHEMA_VERSION = 2;

/** The lowest schema version that can hold a step. Code that knows only version 1 would take a part for the whole event. */
export function schemaVersionOf({ cause }: Step): number {
  return cause && "event" in cause && cause.event.part !== undefined ? 2 : 1;
}

/** The type of the event that holds a step. */
export function stepEventType({ cause }: Step): string {
  if (!cause) return "CommandsDone";
  return "event" in cause ? "EventHandled" : "timer" in cause ? "TimerFired" : "CommandRejected";
}

/** The timer that falls due first, and when. */
export function nextTimer({ timers }: Step): { readonly name: string; readonly at: number } | undefined {
  return Object.entries(timers)
    .map(([name, due]) => ({ name, at: Date.parse(due) }))
    .sort((a, b) => a.at - b.at)[0];
}

/** When an instance needs attention even if no event comes for it. */
export function wakeTime(step: Step): number | undefined {
  return step.commands.length > 0 ? 0 : nextTimer(step)?.at;
}
