import { type AggregateDefinition, type AggregateRuntime, compiledAggregateOf } from "@contrail-es/aggregate";
import { aggregateName, type RecordedEvent } from "@contrail-es/event";
import type { Claim } from "@contrail-es/leases";
import {
  ContrailError,
  type ErrorCode,
  flatten,
  isContrailError,
  isFromUserCode,
  type Logger,
  newId,
  type Wait,
} from "@contrail-es/runtime";
import { HandlerFault, isPersonal, type LetterRetry, Superseded, type WatchCall } from "@contrail-es/subscription";
import type { WorkflowRules } from "../definition/define-workflow.js";
import type { RejectedCommand } from "../definition/workflow-definition.js";
import type { Clock } from "../timers/clock.js";
import { type Reaction, react, type Stimulus } from "./decide-step.js";
import { type Histories, type Instance, type NewStep, positionOf } from "./instance-store.js";
import { type Overtaken, overtakenIn, reactInLogOrder } from "./late-event.js";
import { type Issued, nextTimer, type Step, type StepProgress } from "./step.js";

// No event is to blame for these, so `onError` gets no chance to pass over one.
const BLAMELESS: readonly ErrorCode[] = [
  "UNAVAILABLE",
  "OUTCOME_UNKNOWN",
  "VERSION_CONFLICT",
  "CLOSED",
  "ABORTED",
  "LOG_REPLACED",
  "UNAUTHORIZED",
  "MISCONFIGURED",
];
const MAX_REJECTIONS_IN_A_ROW = 100;

/** What steps are taken with. */
export interface EngineParts {
  readonly rules: WorkflowRules;
  readonly histories: Histories;
  readonly clock: Clock;
  readonly logId: string;
  /** The app has a master key, so an aggregate's state may hold personal data. */
  readonly hasKeys: boolean;
  readonly logger: Logger;
  readonly claim: Claim;
  readonly watch: WatchCall;
  /** How far the partition has come, as a step records it. */
  progress(): StepProgress | undefined;
  aggregate(definition: AggregateDefinition): AggregateRuntime;
}

/**
 * One visit to an instance. A step is stored before its commands are sent, and the next is not taken until they are
 * done, so after any crash the last step says what is left to do.
 */
export class Visit {
  /** The step that the visit found. Some of its commands may have been sent already. */
  readonly #found: Step;
  #causes: ReadonlySet<string | undefined> | undefined;

  constructor(
    private readonly parts: EngineParts,
    public instance: Instance,
    private readonly wait: Wait,
  ) {
    this.#found = instance.step;
  }

  /**
   * Handles an event, unless the instance already has. Later events may have passed a dead letter, which comes with
   * `retry`, and so too an event that `mayBeParked`, whose letter would have been lost with the checkpoints.
   */
  async handle(event: RecordedEvent, retry: LetterRetry | undefined, mayBeParked: boolean): Promise<void> {
    const { histories } = this.parts;
    await this.settle();
    const isLatest = event.position > (await histories.handledThrough(this.instance, this.wait));
    if (retry || (mayBeParked && (await this.#hasNoStepFor(event)))) {
      const steps = await histories.steps(this.instance.key, this.wait);
      if (steps.some((past) => positionOf(past) === event.position)) return;
      await this.#step({ event }, isLatest, retry?.outOfOrder ? undefined : overtakenIn(steps, event));
    } else if (isLatest) await this.#step({ event });
    await this.settle();
  }

  /** Reads the history once for all the events of a visit. */
  async #hasNoStepFor({ id }: RecordedEvent): Promise<boolean> {
    this.#causes ??= await this.parts.histories.causes(this.instance.key, this.wait);
    return !this.#causes.has(id);
  }

  /** Fires the earliest timer if it was due at `now`. Another that is due gets a visit of its own. */
  async wake(now: number): Promise<void> {
    await this.settle();
    const timer = nextTimer(this.instance.step);
    if (!timer || timer.at > now) return;
    await this.#step({ timer: timer.name });
    await this.settle();
  }

  /** Sees the commands of the last step through, and those that their rejections lead to. */
  async settle(): Promise<void> {
    for (let rejections = 0; this.instance.step.commands.length > 0; rejections++) {
      if (rejections === MAX_REJECTIONS_IN_A_ROW) {
        const message = `${this.#name} has had ${rejections} commands rejected in a row. Let onRejected set a timer, and not send again at once.`;
        throw new HandlerFault(new ContrailError("LIMIT_EXCEEDED", message));
      }
      const rejected = await this.#send();
      if (rejected) await this.#step({ rejected });
      else {
        const { step, stepId, state, correlationId } = this.instance;
        const { cause: _cause, before: _before, progress: _progress, ...rest } = step;
        await this.#append({
          step: { ...rest, commands: [] },
          state,
          commands: [],
          correlationId,
          causationId: stepId,
          time: this.#now(),
        });
      }
    }
  }

  async #send(): Promise<RejectedCommand | undefined> {
    const { rules, claim, logger } = this.parts;
    const { commands, step } = this.instance;
    // A process that decides only while it has the claim cannot store a command after its successor saw that rejected:
    // the successor's state is the same, and gives the same verdict, or is later, and fails this one's guard.
    const deposed = (): ContrailError => new ContrailError("UNAVAILABLE", `This process no longer runs ${this.#name}.`);
    const fence = (): void => {
      if (!claim.held) throw deposed();
    };
    for (const issued of commands.slice(step === this.#found ? await this.#countDone() : 0)) {
      const { aggregateType, aggregateId, command } = issued;
      const definition = this.#target(aggregateType);
      try {
        await this.#execute(definition, issued, fence);
      } catch (error) {
        if (!isContrailError(error, "REJECTED")) throw claim.held ? await this.#blame(error, issued) : deposed();
        if (!rules.onRejected)
          logger.warn(
            `${aggregateName(aggregateType, aggregateId)} rejected ${command} of ${this.#name}, which has no onRejected.`,
          );
        const isSafe = step.stateAt === undefined && isStorable(error.details) && !(await this.#isPersonal(issued));
        return {
          aggregateType,
          aggregateId,
          command,
          reason: error.reason as string,
          ...(isSafe && { details: error.details }),
        };
      }
    }
    return undefined;
  }

  /**
   * How many commands an earlier visit got through. One that stored no event left no trace, and if it were decided
   * again it could take effect, or be rejected, after those that follow it. So the last that is in the log counts.
   */
  async #countDone(): Promise<number> {
    const notStored = new ContrailError("ABORTED", "The command was only looked for.");
    const refuse = (): never => {
      throw notStored;
    };
    for (const [index, issued] of [...this.instance.commands.entries()].slice(1).reverse()) {
      const definition = this.#target(issued.aggregateType);
      try {
        await this.#execute(definition, issued, refuse);
        return index + 1;
      } catch (error) {
        if (error !== notStored) throw await this.#blame(error, issued);
      }
    }
    return 0;
  }

  /** A command that is in the log already is answered without a call of `fence`. */
  async #execute(definition: AggregateDefinition, issued: Issued, fence: () => void): Promise<void> {
    const { commandId, aggregateId, command, input } = issued;
    const { head, stepId, correlationId } = this.instance;
    const { timeoutMs, signal } = this.wait;
    const options = { commandId, correlationId, causationId: stepId, timeoutMs, signal };
    const { aggregate, watch } = this.parts;
    const outcome = aggregate(definition).executeOnce(aggregateId, command, input, options, head.sequence, fence);
    await watch(outcome, `The command ${definition.name}.${command}`);
  }

  /** A command's failure, as a `HandlerFault` if the command is to blame. */
  async #blame(error: unknown, issued: Issued): Promise<unknown> {
    const { aggregateType, aggregateId, command } = issued;
    // What `decide` throws is the command's own failure, whatever its code says. A full store or queue never is,
    // nor is a limit with a cause, which is the server's, unless it says that the commit is too large.
    const isFull = isContrailError(error, "LIMIT_EXCEEDED") && (error.full ?? error.cause !== undefined);
    if (isFull || (!isFromUserCode(error) && BLAMELESS.some((code) => isContrailError(error, code)))) return error;
    // The message may quote the aggregate's state, and is stored unless the workflow's own events are personal.
    const { source, on } = this.parts.rules;
    // If the aggregate does not load, no `decide` has seen its state.
    if (isPersonal(source, new Set(on.keys())) || !(await this.#isPersonal(issued).catch(() => false)))
      return new HandlerFault(error);
    const failed = `${command} of ${aggregateName(aggregateType, aggregateId)} failed.`;
    return new HandlerFault(new Error(`${failed} Its message is withheld, since it may hold personal data.`));
  }

  /** Whether a command's aggregate may hold personal data. Newer code may have stored some that this definition does not mark. */
  async #isPersonal({ aggregateType, aggregateId }: Issued): Promise<boolean> {
    const definition = this.#target(aggregateType);
    if (compiledAggregateOf(definition).hasPersonalFields) return true;
    if (!this.parts.hasKeys) return false;
    const { base } = await this.parts.aggregate(definition).parts.executor.draft(aggregateId, this.wait);
    return base.taint !== undefined;
  }

  /** A dead letter's event may not be the latest that the instance has handled, and may belong before earlier steps. */
  async #step(stimulus: Stimulus, isLatest = true, overtaken?: Overtaken): Promise<void> {
    const { rules, logId, histories, watch } = this.parts;
    const { key, state, step, stepId, head } = this.instance;
    const event = "event" in stimulus ? stimulus.event : undefined;
    const link = event && {
      type: event.type,
      aggregateType: event.aggregateType,
      aggregateId: event.aggregateId,
      version: event.version,
      position: event.position,
      logId,
    };
    const [correlationId, causationId] = [event?.correlationId ?? this.instance.correlationId, event?.id ?? stepId];
    const meetsPersonal =
      event !== undefined && Boolean(rules.source.get(event.aggregateType)?.personalFields(event.type).length);
    const handled = link && isLatest ? link : step.handled;
    const time = this.#now();
    const inOrder =
      event && overtaken
        ? reactInLogOrder(rules, { key, initial: histories.initial(), ...overtaken }, event, time)
        : undefined;
    const isStateless = meetsPersonal || step.stateAt !== undefined;
    const stateAt = isStateless ? (inOrder?.stateAt ?? step.stateAt ?? head.version) : undefined;
    const progress = link && isLatest ? this.parts.progress() : undefined;
    let reaction: Reaction;
    try {
      reaction = inOrder ?? react(rules, { key, state, timers: step.timers, stepId, now: time }, stimulus);
      // A command that could never be sent must not be stored.
      for (const { aggregateType, command, input } of reaction.commands) {
        const valid = compiledAggregateOf(this.#target(aggregateType)).validInput(command, input);
        await watch(valid, `The schema of ${aggregateType}.${command}, for a command`, event?.position);
      }
    } catch (error) {
      throw error instanceof HandlerFault ? error : new HandlerFault(error);
    }
    const { commands, timers } = reaction;
    const next: Step = {
      cause: link ? { event: link } : (stimulus as Exclude<Stimulus, { event: unknown }>),
      ...(stateAt === undefined
        ? { state: reaction.state, commands }
        : { stateAt, commands: commands.map(withoutInput) }),
      timers,
      ...(handled && { handled }),
      ...(inOrder && { before: inOrder.before }),
      ...(progress && { progress }),
    };
    await this.#append({ step: next, state: reaction.state, commands, correlationId, causationId, time });
  }

  async #append(next: Omit<NewStep, "stepId">): Promise<void> {
    const stored = await this.parts.histories.append(this.instance, { ...next, stepId: newId() }, this.wait);
    if (!stored) throw new Superseded();
    this.instance = stored;
  }

  #target(type: string): AggregateDefinition {
    const definition = this.parts.rules.to.get(type);
    if (definition) return definition;
    throw new HandlerFault(
      new ContrailError("MISCONFIGURED", `${this.#name} has a command for ${type}, which its "to" no longer lists.`),
    );
  }

  #now(): Date {
    return new Date(this.parts.clock.now());
  }

  get #name(): string {
    return aggregateName(this.parts.rules.name, this.instance.key);
  }
}

function withoutInput({ input: _, ...issued }: Issued): Issued {
  return issued;
}

function isStorable(details: unknown): boolean {
  try {
    return flatten(details, () => "The details").json !== undefined;
  } catch {
    return false;
  }
}
