import { compiledAggregateOf, OWN_ID_PREFIX } from "@contrail-es/aggregate";
import { checkAggregateId, type RecordedEvent } from "@contrail-es/event";
import { ContrailError, checkDate, copy, formatValue, invalidInput } from "@contrail-es/runtime";
import { checkReturned } from "@contrail-es/subscription";
import type { WorkflowRules } from "../definition/define-workflow.js";
import type { RejectedCommand, WorkflowActions } from "../definition/workflow-definition.js";
import type { Issued, Step } from "./step.js";

/** What a handler is called for. */
export type Stimulus =
  { readonly event: RecordedEvent } | { readonly timer: string } | { readonly rejected: RejectedCommand };

/** An instance before a step. */
export interface Situation {
  readonly key: string;
  readonly state: unknown;
  readonly timers: Step["timers"];
  /** The id of the step before, which is the cause of whatever no event causes. */
  readonly stepId: string;
  readonly now: Date;
}

/** What a handler decided. */
export interface Reaction extends Pick<Step, "commands" | "timers"> {
  readonly state: unknown;
}

/** Calls the handler for a stimulus. It is pure, so it gives the same again when a history is replayed. */
export function react(rules: WorkflowRules, situation: Situation, stimulus: Stimulus): Reaction {
  const { key, now } = situation;
  const causeId = "event" in stimulus ? stimulus.event.id : situation.stepId;
  const timers = new Map(Object.entries(situation.timers));
  const commands: Issued[] = [];
  let returned = false;
  const checkOpen = (): void => {
    if (returned)
      throw new ContrailError("INVALID_INPUT", `A handler of ${rules.name} used its actions after it had returned.`);
  };
  const checkTimer = (name: string): void => {
    checkOpen();
    if (!rules.onTimer.has(name))
      throw new ContrailError("INVALID_INPUT", `onTimer of ${rules.name} has no ${formatValue(name)}.`);
  };

  const actions: WorkflowActions = {
    key,
    now: new Date(now),
    execute(definition, aggregateId, command, ...[input]: unknown[]) {
      checkOpen();
      const target = compiledAggregateOf(definition);
      if (rules.to.get(target.name) !== definition) {
        throw new ContrailError(
          "INVALID_INPUT",
          `${rules.name} sends a command to ${target.name}, so add that to its "to".`,
        );
      }
      checkAggregateId(aggregateId);
      target.command(command);
      const commandId = `${OWN_ID_PREFIX}${rules.name}:${causeId}:${commands.length}`;
      commands.push({
        commandId,
        aggregateType: target.name,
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
    const before = copy(situation.state);
    let state = before;
    if ("event" in stimulus) {
      const handler = rules.on.get(stimulus.event.type);
      if (handler) state = handler(before, stimulus.event, actions);
    } else if ("timer" in stimulus) {
      checkTimer(stimulus.timer);
      timers.delete(stimulus.timer);
      state = rules.onTimer.get(stimulus.timer)?.(before, actions);
    } else if (rules.onRejected) state = rules.onRejected(before, copy(stimulus.rejected), actions);
    checkReturned(state, () => `${handlerFor(stimulus)} of ${rules.name}`, "the next state, at once");
    return { state, commands, timers: Object.fromEntries(timers) };
  } finally {
    returned = true;
  }
}

function handlerFor(stimulus: Stimulus): string {
  if ("event" in stimulus) return `on.${stimulus.event.type}`;
  return "timer" in stimulus ? `onTimer.${stimulus.timer}` : "onRejected";
}
