import { isDeepStrictEqual } from "node:util";
import type { RecordedEvent } from "@contrail-es/event";
import { copy, validate } from "@contrail-es/runtime";
import { HandlerFault, refusedRetry } from "@contrail-es/subscription";
import type { IssuedCall } from "../calls/call-records.js";
import type { CompiledWorkflow } from "../definition/define-workflow.js";
import { type DecidedCall, decideStep, type StepDecision } from "./decide-step.js";
import { inLogOrder, type PastStep, positionOf } from "./instance-store.js";
import type { IssuedCommand } from "./step.js";

/** The step for a dead letter: the commands of its own event, and the state and timers after all later steps too. */
export interface LateDecision extends StepDecision {
  /** The version of the step that it belongs before. */
  readonly before: number;
  /** The version of the last step whose stored state it leaves true, or 0. */
  readonly stateAt: number;
}

/** The steps of an instance that has moved on without an event, and the version of the first that should have followed it. */
export interface Overtaken {
  readonly steps: readonly PastStep[];
  readonly before: number;
}

/** Whether an instance has handled a later event than this one, or taken a step for a timer or a call since this one was stored. */
export function overtakenIn(steps: readonly PastStep[], { position }: RecordedEvent): Overtaken | undefined {
  // An event belongs after the earlier parts of its stored event, even if a timer fired before those were handled.
  const earlierPart = steps.findLastIndex((past) => past.step.before === undefined && positionOf(past) === position);
  const next = steps.slice(earlierPart + 1).find((past) => {
    const goesByTime = past.trigger !== undefined && ("timer" in past.trigger || "answer" in past.trigger);
    return past.step.before === undefined && (goesByTime ? past.position : positionOf(past)) > position;
  });
  return next && { steps, before: next.version };
}

/**
 * Works out an instance as it would be had `event` been handled in its turn. Commands that were sent cannot be taken
 * back, so this refuses unless every later step would still have sent the same.
 */
export async function decideInLogOrder(
  workflow: CompiledWorkflow,
  instance: { readonly key: string; readonly initial: unknown } & Overtaken,
  event: RecordedEvent,
  now: Date,
): Promise<LateDecision> {
  const { key, initial, steps, before } = instance;
  const own: PastStep = {
    version: Infinity,
    id: "",
    time: now,
    causationId: event.id,
    position: event.position,
    step: { commands: [], timers: {}, before },
    trigger: { event },
  };
  const late = [...steps.filter(({ step }) => step.before !== undefined), own];
  const base = steps.findLast(
    ({ version, step }) =>
      step.stateAt === undefined &&
      late.every((one) => one.version <= version || (one.step.before as number) > version),
  );
  const stateAt = base?.version ?? 0;

  let input = { key, state: base ? base.step.state : initial, timers: base?.step.timers ?? {}, stepId: "" };
  let ownDecision: StepDecision | undefined;
  let hasEnded = false;
  for (const past of inLogOrder([...steps.slice(stateAt), own])) {
    const { version, time, trigger } = past;
    if (!trigger) continue;
    const refuse = (what: string): never => {
      throw refusedRetry(
        `with this event in its place, step ${version} of the instance ${what}.`,
        "Make up for it by hand",
      );
    };
    if (hasEnded && "event" in trigger) refuse("would not have happened, since the instance would have ended");
    if (ownDecision && "timer" in trigger && !(Date.parse(input.timers[trigger.timer] ?? "") <= time.getTime()))
      refuse("would not have happened, since its timer would not have been due");
    let decision: StepDecision;
    try {
      decision = decideStep(workflow, { ...input, stepId: past.causationId, now: time }, copy(trigger));
    } catch (error) {
      throw new HandlerFault(error);
    }
    if (past === own) ownDecision = decision;
    else if (ownDecision && !areSame(decision.commands, past)) refuse("would have sent other commands than it did");
    else if (ownDecision && !(await areSameCalls(workflow, decision, past)))
      refuse("would have made other calls than it did");
    hasEnded ||= decision.ends;
    input = { ...input, state: decision.state, timers: decision.timers };
  }
  return {
    ...(ownDecision as StepDecision),
    state: input.state,
    timers: input.timers,
    ends: hasEnded,
    before,
    stateAt,
  };
}

function areSame(commands: readonly IssuedCommand[], { step }: PastStep): boolean {
  // A step that has met personal data stores no inputs.
  const effectOf = ({ aggregateType, aggregateId, command, input }: IssuedCommand): unknown[] => [
    aggregateType,
    aggregateId,
    command,
    step.stateAt === undefined ? input : undefined,
  ];
  return isDeepStrictEqual(commands.map(effectOf), step.commands.map(effectOf));
}

async function areSameCalls(workflow: CompiledWorkflow, { calls }: StepDecision, { step }: PastStep): Promise<boolean> {
  const { issued = [] } = step;
  const isSame = async ({ activity, input }: IssuedCall, index: number): Promise<boolean> => {
    const call = calls[index] as DecidedCall;
    const schema = workflow.activities.get(activity)?.input;
    if (!schema || activity !== call.activity) return false;
    if ("key" in input || "forgotten" in input || isDeepStrictEqual(input.value, call.input)) return true;
    // A stored input is what its schema made of the handler's, defaults included.
    try {
      return isDeepStrictEqual(input.value, (await validate(schema, call.input, () => "The input")).value);
    } catch {
      return false;
    }
  };
  return calls.length === issued.length && (await Promise.all(issued.map(isSame))).every(Boolean);
}
