import { compiledAggregateOf, OWN_ID_PREFIX } from "@contrail-es/aggregate";
import { checkAggregateId, type RecordedEvent } from "@contrail-es/event";
import { ContrailError, checkDate, copy, formatValue, invalidInput } from "@contrail-es/runtime";
import { checkReturned } from "@contrail-es/subscription";
import type { CompiledWorkflow } from "../definition/define-workflow.js";
import type { RejectedCommand, WorkflowActions } from "../definition/workflow-definition.js";
import type { IssuedCommand, Step } from "./step.js";

/** What a handler is called for. */
export type Trigger =
  | {
      readonly event: RecordedEvent;
      /** In the replay of a step for an event whose type was retired since: what to call handlers for in its place. */
      readonly parts?: readonly RecordedEvent[];
    }
  | { readonly timer: string }
  | { readonly rejected: RejectedCommand };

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
}

/** Calls the handler for a trigger. It is pure, so it gives the same again when a history is replayed. */
export function decideStep(workflow: CompiledWorkflow, input: StepInput, trigger: Trigger): StepDecision {
  const { key, now } = input;
  const causeId = "event" in trigger ? trigger.event.id : input.stepId;
  const timers = new Map(Object.entries(input.timers));
  const commands: IssuedCommand[] = [];
  let returned = false;
  const checkOpen = (): void => {
    if (returned)
      throw new ContrailError("INVALID_INPUT", `A handler of ${workflow.name} used its actions after it had returned.`);
  };
  const checkTimer = (name: string): void => {
    checkOpen();
    if (!workflow.onTimer.has(name))
      throw new ContrailError("INVALID_INPUT", `onTimer of ${workflow.name} has no ${formatValue(name)}.`);
  };

  const actions: WorkflowActions = {
    key,
    now: new Date(now),
    execute(definition, aggregateId, command, ...[input]: unknown[]) {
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
      const commandId = `${OWN_ID_PREFIX}${workflow.name}:${causeId}:${commands.length}`;
      commands.push({
        commandId,
        aggregateType: recipient.name,
        aggregateId,
        command,
        ...(input !== undefined && { input: copy(input) }),
      });
    },
    setTimer(name, when) {
      checkTimer(name);
      // Rounded up, since a timer must not fire early.
      const due = typeof when === "number" ? new Date(now.getTime() + Math.ceil(when)) : when;
      if (typeof when === "number" && Number.isNaN(due.getTime()))
        throw invalidInput(`The delay of timer ${formatValue(name)}`, "a finite number", when);
      checkDate(`The time of timer ${formatValue(name)}`, due);
      timers.set(name, due.toISOString());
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
    } else if (workflow.onRejected) state = workflow.onRejected(before, copy(trigger.rejected), actions);
    checkReturned(state, () => `${handlerFor(trigger)} of ${workflow.name}`, "the next state, at once");
    return { state, commands, timers: Object.fromEntries(timers) };
  } finally {
    returned = true;
  }
}

function handlerFor(trigger: Trigger): string {
  if ("event" in trigger) return `on.${trigger.event.type}`;
  return "timer" in trigger ? `onTimer.${trigger.timer}` : "onRejected";
}
