import { compiledAggregateOf, OWN_ID_PREFIX, uuidOf } from "@contrail-es/aggregate";
import { checkAggregateId, checkOrigin, type RecordedEvent } from "@contrail-es/event";
import { ContrailError, checkDate, checkOptions, copy, formatValue, invalidInput } from "@contrail-es/runtime";
import { checkSubject } from "@contrail-es/store";
import { checkReturned } from "@contrail-es/subscription";
import type { Outcome } from "../calls/call-records.js";
import { compiledActivityOf } from "../definition/define-activity.js";
import type { CompiledWorkflow } from "../definition/define-workflow.js";
import type { RejectedCommand, StepActions } from "../definition/workflow-definition.js";
import type { IssuedCommand, Step } from "./step.js";

/** What a handler is called for. */
export type Trigger =
  | {
      readonly event: RecordedEvent;
      /** In the replay of a step for an event whose type was retired since: what to call handlers for in its place. */
      readonly parts?: readonly RecordedEvent[];
    }
  | { readonly timer: string }
  | { readonly rejected: RejectedCommand }
  | { readonly answer: Answer }
  | { readonly cancelled: true };

/** The outcome of a call, as it reads now. */
export interface Answer {
  readonly callId: string;
  readonly activity: string;
  readonly input: unknown;
  readonly outcome: Outcome;
  /** The call's subject has been forgotten, and so its input and output. */
  readonly isForgotten: boolean;
}

/** A call as a handler made it. */
export interface DecidedCall {
  readonly id: string;
  readonly activity: string;
  readonly input: unknown;
  readonly subject: string | undefined;
}

/** An instance before a step. */
export interface StepInput {
  readonly key: string;
  readonly state: unknown;
  readonly timers: Step["timers"];
  /** The id of the step before, which is the cause of whatever no event causes. */
  readonly stepId: string;
  readonly now: Date;
}

/** What a handler decided. */
export interface StepDecision extends Pick<Step, "commands" | "timers"> {
  readonly state: unknown;
  readonly calls: readonly DecidedCall[];
  /** The names of the timers that it set. */
  readonly timersSet: ReadonlySet<string>;
  readonly ends: boolean;
}

/** Calls the handler for a trigger. It is pure, so it gives the same again when a history is replayed. */
export function decideStep(workflow: CompiledWorkflow, input: StepInput, trigger: Trigger): StepDecision {
  const { key, now } = input;
  const causeId = "event" in trigger ? trigger.event.id : input.stepId;
  const timers = new Map(Object.entries(input.timers));
  const commands: IssuedCommand[] = [];
  const calls: DecidedCall[] = [];
  const timersSet = new Set<string>();
  let [ends, returned] = [false, false];
  const checkOpen = (): void => {
    if (returned)
      throw new ContrailError("INVALID_INPUT", `A handler of ${workflow.name} used its actions after it had returned.`);
  };
  const checkTimer = (name: string): void => {
    checkOpen();
    if (!workflow.onTimer.has(name))
      throw new ContrailError("INVALID_INPUT", `onTimer of ${workflow.name} has no ${formatValue(name)}.`);
  };

  const actions: StepActions = {
    key,
    now: new Date(now),
    execute(definition, aggregateId, command, ...[input, options = {}]: unknown[]) {
      checkOpen();
      const recipient = compiledAggregateOf(definition);
      if (workflow.to.get(recipient.name) !== definition) {
        throw new ContrailError(
          "INVALID_INPUT",
          `${workflow.name} sends a command to ${recipient.name}, so add that to its "to".`,
        );
      }
      checkAggregateId(aggregateId);
      recipient.command(command);
      checkOptions("execute", options, ["metadata"]);
      const { metadata } = options as Pick<IssuedCommand, "metadata">;
      checkOrigin({ metadata });
      const commandId = `${OWN_ID_PREFIX}${workflow.name}:${causeId}:${commands.length}`;
      commands.push({
        commandId,
        aggregateType: recipient.name,
        aggregateId,
        command,
        ...(input !== undefined && { input: copy(input) }),
        ...(metadata && { metadata: copy(metadata) }),
      });
    },
    call(definition, ...[input, options = {}]: unknown[]) {
      checkOpen();
      const activity = compiledActivityOf(definition);
      if (workflow.activities.get(activity.name) !== activity) {
        const message = `${workflow.name} calls ${activity.name}, so add that to its "activities".`;
        throw new ContrailError("INVALID_INPUT", message);
      }
      checkOptions("call", options, ["subject"]);
      const { subject } = options as Pick<DecidedCall, "subject">;
      if (subject !== undefined) checkSubject(`The subject of a call to ${activity.name}`, subject);
      const id = callIdOf(workflow.name, key, causeId, calls.length);
      calls.push({ id, activity: activity.name, input: copy(input), subject });
      return id;
    },
    end() {
      checkOpen();
      ends = true;
      timers.clear();
    },
    setTimer(name, when) {
      checkTimer(name);
      // Rounded up, since a timer must not fire early.
      const due = typeof when === "number" ? new Date(now.getTime() + Math.ceil(when)) : when;
      if (typeof when === "number" && Number.isNaN(due.getTime()))
        throw invalidInput(`The delay of timer ${formatValue(name)}`, "a finite number", when);
      checkDate(`The time of timer ${formatValue(name)}`, due);
      timers.set(name, due.toISOString());
      timersSet.add(name);
    },
    cancelTimer(name) {
      checkTimer(name);
      timers.delete(name);
    },
  };

  try {
    const before = copy(input.state);
    let state = before;
    if ("event" in trigger) {
      for (const event of trigger.parts ?? [trigger.event]) {
        const handler = workflow.on.get(event.type);
        if (handler) state = handler(state, event, actions);
        if (trigger.parts)
          checkReturned(state, () => `on.${event.type} of ${workflow.name}`, "the next state, at once");
      }
    } else if ("timer" in trigger) {
      checkTimer(trigger.timer);
      timers.delete(trigger.timer);
      state = workflow.onTimer.get(trigger.timer)?.(before, actions);
    } else if ("answer" in trigger) {
      const { callId, activity, input: callInput, outcome } = copy(trigger.answer);
      const [handlers, value] =
        "output" in outcome ? [workflow.onResult, outcome.output] : [workflow.onFailure, outcome.failure];
      const handler = handlers.get(activity);
      if (handler) state = handler(before, value, { ...actions, callId, input: callInput });
    } else if ("cancelled" in trigger) {
      timers.clear();
      if (workflow.onCancel) state = workflow.onCancel(before, actions);
    } else if (workflow.onRejected) state = workflow.onRejected(before, copy(trigger.rejected), actions);
    checkReturned(state, () => `${handlerFor(trigger)} of ${workflow.name}`, "the next state, at once");
    return { state, commands, calls, ends, timersSet, timers: Object.fromEntries(timers) };
  } finally {
    returned = true;
  }
}

/** Whether a trigger is the outcome of a call whose subject has been forgotten. */
export function isForgottenAnswer(trigger: Trigger | undefined): boolean {
  return trigger !== undefined && "answer" in trigger && trigger.answer.isForgotten;
}

function handlerFor(trigger: Trigger): string {
  if ("event" in trigger) return `on.${trigger.event.type}`;
  if ("answer" in trigger)
    return `${"output" in trigger.answer.outcome ? "onResult" : "onFailure"}.${trigger.answer.activity}`;
  if ("cancelled" in trigger) return "onCancel";
  return "timer" in trigger ? `onTimer.${trigger.timer}` : "onRejected";
}

/** A UUID of version 8. Other services keep it, and states may, so this hash must never change. */
function callIdOf(workflowName: string, key: string, causeId: string, index: number): string {
  return uuidOf(JSON.stringify(["call", workflowName, key, causeId, index]));
}
