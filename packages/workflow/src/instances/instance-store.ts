import { aggregateName, type Position, parsePosition, type RecordedEvent } from "@contrail-es/event";
import { ContrailError, copy, isContrailError, type Wait } from "@contrail-es/runtime";
import { type Commit, type Commits, type Head, headOf, parseCommit, storedEventName } from "@contrail-es/store";
import { checkNotPromise, HandlerFault } from "@contrail-es/subscription";
import { CallReader } from "../calls/call-reader.js";
import { CallValues } from "../calls/call-values.js";
import type { CompiledWorkflow } from "../definition/define-workflow.js";
import { decideStep, isForgottenAnswer, type Trigger } from "./decide-step.js";
import { triggerFor } from "./linked-event.js";
import { stepIn, stepOf } from "./read-step.js";
import { type EventLink, type IssuedCommand, type Step, schemaVersionOf, stepEventType } from "./step.js";
import { upcastStep } from "./upcast-state.js";

/** An instance as of its last step. */
export interface Instance {
  readonly key: string;
  readonly head: Head;
  readonly step: Step;
  readonly stepId: string;
  /** That of the last step. It never falls, since older code looks only at the last step to tell if it can go on. */
  readonly schemaVersion: number;
  readonly correlationId: string | undefined;
  /** The step's state and commands, with what was left out of it put back. */
  readonly state: unknown;
  readonly commands: readonly IssuedCommand[];
  /** The state was worked out from an outcome that is now forgotten, so parts of it may be missing. */
  readonly lacksForgotten?: boolean;
  /** The activity whose handler threw on a forgotten outcome. The state lacks that step, so nothing may be decided on it. */
  readonly leftOut?: string | undefined;
}

/** A step as it was stored, with its cause as that reads now. */
export interface PastStep {
  readonly version: number;
  readonly id: string;
  readonly causationId: string;
  readonly time: Date;
  readonly position: Position;
  readonly step: Step;
  readonly trigger: Trigger | undefined;
}

/** A step to store. */
export interface NewStep extends Pick<Instance, "step" | "state" | "commands" | "stepId" | "correlationId"> {
  readonly time: Date;
  readonly causationId: string;
}

/** Reads and writes the histories of one workflow's instances. Nothing is cached, so nothing is stale or remembered. */
export class InstanceStore {
  readonly values: CallValues;

  constructor(
    private readonly workflow: CompiledWorkflow,
    private readonly commits: Commits,
  ) {
    this.values = new CallValues(workflow.name, commits.keyring);
  }

  /** With `guarded`, an instance whose last step is damaged may pass for a new one, until a write finds that out. */
  async load(key: string, wait: Wait, guarded = false): Promise<Instance> {
    const last = await this.commits.last({ aggregateType: this.workflow.type, aggregateId: key }, wait, 0, guarded);
    const head = headOf(last);
    if (!last) {
      const step = { commands: [], timers: {} };
      const state = this.initial();
      return { key, head, step, stepId: "", correlationId: undefined, state, commands: [], schemaVersion: 1 };
    }
    const event = this.commits.decidedEvent(last, last.events.length - 1);
    const { id: stepId, correlationId, schemaVersion } = event;
    const step = upcastStep(this.workflow, key, stepOf(event));
    const { state, commands } = step;
    const replayed = step.stateAt === undefined ? undefined : await this.#replay(last, step, wait);
    return { key, head, step, stepId, correlationId, schemaVersion, state, commands, ...replayed };
  }

  /** Reads the inputs and outcomes of an instance's calls. It reads the log only for steps that are not in `known`. */
  callReader(key: string, known: ReadonlyMap<number, Step>): CallReader {
    const at = { aggregateType: this.workflow.type, aggregateId: key };
    const stepAt = async (version: number, wait: Wait): Promise<Step> => {
      const step = known.get(version);
      if (step) return step;
      const last = await this.commits.last(at, wait, version);
      for await (const event of this.commits.events(last, { from: version, to: version }, wait)) return stepOf(event);
      throw new ContrailError("CORRUPT_HISTORY", `${aggregateName(at.aggregateType, key)} has no step ${version}.`);
    };
    return new CallReader(this.workflow, this.values, stepAt);
  }

  /** The state of an instance before its first step. */
  initial(): unknown {
    const { name, initial } = this.workflow;
    try {
      return copy(checkNotPromise(initial(), () => `initial of ${name}`));
    } catch (error) {
      throw new HandlerFault(error);
    }
  }

  /** The last step in a commit, with its state as it is stored. */
  stepIn(commit: Commit): Step {
    return stepIn(this.commits, commit);
  }

  /** Gives the instance after the step, or `undefined` if another process has stored one first. */
  async append(instance: Instance, next: NewStep, wait: Wait): Promise<Instance | undefined> {
    const { key, head, lacksForgotten = false, leftOut } = instance;
    const { step, stepId, time, correlationId, causationId, state, commands } = next;
    const schemaVersion = Math.max(instance.schemaVersion, schemaVersionOf(step));
    let events: ReturnType<Commits["encode"]>;
    try {
      events = this.commits.encode([{ id: stepId, type: stepEventType(step), data: step, time, schemaVersion }], {
        correlationId,
        causationId,
      });
    } catch (error) {
      throw new HandlerFault(error);
    }
    const stored = await this.commits
      .write({ aggregateType: this.workflow.type, aggregateId: key }, head, events, wait)
      .catch((error: unknown) => {
        throw isContrailError(error, "LIMIT_EXCEEDED") && error.full === false ? new HandlerFault(error) : error;
      });
    if (!stored) return undefined;
    return { key, head: stored, step, stepId, correlationId, state, commands, schemaVersion, lacksForgotten, leftOut };
  }

  /** The position of the latest event that an instance has handled. */
  async handledThrough({ step: { handled } }: Instance, wait: Wait): Promise<Position> {
    if (!handled) return "";
    return handled.logId === this.commits.log.id ? handled.position : (await this.#find(handled, wait)).position;
  }

  /** The ids of what caused an instance's steps. */
  async causes(key: string, wait: Wait): Promise<Set<string | undefined>> {
    const last = await this.commits.last({ aggregateType: this.workflow.type, aggregateId: key }, wait);
    const ids = new Set<string | undefined>();
    for await (const { causationId } of this.commits.events(last, { from: 1, to: Infinity }, wait))
      ids.add(causationId);
    return ids;
  }

  /** All the steps of an instance, oldest first. */
  async steps(key: string, wait: Wait): Promise<PastStep[]> {
    const last = await this.commits.last({ aggregateType: this.workflow.type, aggregateId: key }, wait);
    return this.#steps(last, 0, wait);
  }

  /** The steps from a version on. The one with that version comes without its cause. */
  async #steps(last: Commit | undefined, from: number, wait: Wait): Promise<PastStep[]> {
    const steps: PastStep[] = [];
    const versions = { from: Math.max(1, from), to: Infinity };
    const known = new Map<number, Step>();
    const key = last?.aggregateId ?? "";
    const calls = this.callReader(key, known);
    const triggerOf = async ({ cause, outcome }: Step): Promise<Trigger | undefined> => {
      if (cause && "event" in cause) return this.#triggerFor(key, cause.event, wait);
      return cause && "call" in cause ? { answer: await calls.answer(cause.call, outcome, wait) } : cause;
    };
    for await (const event of this.commits.events(last, versions, wait)) {
      const { id, causationId, version, time, position } = event;
      const step = upcastStep(this.workflow, key, stepOf(event));
      known.set(version, step);
      const trigger = version > from ? await triggerOf(step) : undefined;
      steps.push({ version, id, causationId, time, position, step, trigger });
    }
    return steps;
  }

  /** Runs the handlers again on their causes as those read now, so a forgotten person stays out of the state. */
  async #replay(
    last: Commit,
    latest: Step,
    wait: Wait,
  ): Promise<Pick<Instance, "state" | "commands" | "lacksForgotten" | "leftOut">> {
    const from = latest.stateAt as number;
    const steps = await this.#steps(last, from, wait);
    let input = { key: last.aggregateId, state: this.initial(), timers: {} };
    let issued: readonly IssuedCommand[] = [];
    let leftOut: string | undefined;
    for (const { causationId, version, time, step, trigger } of inLogOrder(steps)) {
      let state = version === from ? step.state : input.state;
      if (trigger) {
        try {
          const decision = decideStep(this.workflow, { ...input, stepId: causationId, now: time }, trigger);
          state = decision.state;
          if (version === last.version) issued = decision.commands;
        } catch (error) {
          if (!("answer" in trigger && trigger.answer.isForgotten)) throw new HandlerFault(error, true);
          leftOut ??= trigger.answer.activity;
        }
      }
      input = { ...input, state, timers: step.timers };
    }
    const cause = steps.at(-1)?.trigger;
    const { event, parts } = cause && "event" in cause ? cause : {};
    const type = event?.type;
    if (type !== undefined && latest.commands.length > 0 && !parts?.length && !this.workflow.on.has(type)) {
      const message = `${aggregateName(this.workflow.name, last.aggregateId)} has commands to send, whose inputs only on.${type} can work out. Put that handler back.`;
      throw new HandlerFault(new ContrailError("MISCONFIGURED", message));
    }
    // A handler that meets a forgotten field may issue other commands than it did. Those that it no longer does are dropped.
    const waiting = [...issued];
    const commands = latest.commands.flatMap((stored) => {
      const at = waiting.findIndex(
        ({ aggregateType, aggregateId, command }) =>
          aggregateType === stored.aggregateType && aggregateId === stored.aggregateId && command === stored.command,
      );
      return at < 0 ? [] : { ...stored, input: waiting.splice(at, 1)[0]?.input };
    });
    const lacksForgotten = steps.some(({ trigger }) => isForgottenAnswer(trigger));
    return { state: input.state, commands, lacksForgotten, leftOut };
  }

  async #triggerFor(key: string, link: EventLink, wait: Wait): Promise<Trigger> {
    const stored = await this.#find(link, wait);
    try {
      return triggerFor(this.workflow, key, link, stored);
    } catch (error) {
      throw new HandlerFault(error, true);
    }
  }

  /** The event behind a link, as it is stored. */
  async #find(link: EventLink, wait: Wait): Promise<RecordedEvent> {
    const { commits, workflow } = this;
    const { version, position, logId } = link;
    const entry = logId === commits.log.id ? await commits.log.get(parsePosition(position).sequence, wait) : undefined;
    const commit = entry ? parseCommit(entry) : await commits.last(link, wait);
    for await (const event of commits.events(commit, { from: version, to: version }, wait)) return event;
    throw new ContrailError(
      "CORRUPT_HISTORY",
      `${storedEventName(link, link, version)}, which ${workflow.name} has handled, is not in the log.`,
    );
  }
}

/** Steps in the order in which they would have been taken, had no event been parked. */
export function inLogOrder(steps: readonly PastStep[]): PastStep[] {
  const placeIn = ({ version, step }: PastStep): number => (step.before === undefined ? version : step.before - 0.5);
  // The steps for the parts of a retired event share a position, and were taken in the order of the parts.
  const byEvent = (a: PastStep, b: PastStep): number =>
    positionOf(a) === positionOf(b) ? a.version - b.version : positionOf(a) < positionOf(b) ? -1 : 1;
  return steps.toSorted((a, b) => placeIn(a) - placeIn(b) || byEvent(a, b));
}

/** The position of the event that a step answers, or "" if it answers none. */
export function positionOf({ trigger }: PastStep): Position {
  return trigger && "event" in trigger ? trigger.event.position : "";
}
