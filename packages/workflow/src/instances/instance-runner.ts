import { compiledAggregateOf } from "@contrail-es/aggregate";
import { aggregateName, type RecordedEvent } from "@contrail-es/event";
import { ContrailError, newId, type Wait } from "@contrail-es/runtime";
import { HandlerFault, type LetterRetry, Superseded, type WatchCall } from "@contrail-es/subscription";
import type { WorkflowRules } from "../definition/define-workflow.js";
import type { Clock } from "../timers/clock.js";
import type { CommandSender } from "./command-sender.js";
import { type Reaction, react, type Stimulus } from "./decide-step.js";
import { type Histories, type Instance, type NewStep, positionOf } from "./instance-store.js";
import { type Overtaken, overtakenIn, reactInLogOrder } from "./late-event.js";
import type { Issued, Step, StepProgress } from "./step.js";

const MAX_REJECTIONS_IN_A_ROW = 100;

/** What steps are taken with. */
export interface EngineParts {
  readonly rules: WorkflowRules;
  readonly histories: Histories;
  readonly clock: Clock;
  readonly logId: string;
  readonly sender: CommandSender;
  readonly watch: WatchCall;
  /** How far the partition has come, as a step records it. */
  progress(): StepProgress | undefined;
}

/**
 * One visit to an instance. A step is stored before its commands are sent, and the next is not taken until they are
 * done, so after any crash the last step says what is left to do.
 */
export class Visit {
  /** The step that the visit found. Some of its commands may have been sent already. */
  readonly #found: Step;
  #causes: ReadonlySet<string | undefined> | undefined;
  #instance: Instance;

  constructor(
    private readonly parts: EngineParts,
    instance: Instance,
    private readonly wait: Wait,
  ) {
    this.#instance = instance;
    this.#found = instance.step;
  }

  /** The instance as of the last step that was stored. */
  get instance(): Instance {
    return this.#instance;
  }

  /**
   * Handles an event, unless the instance already has. Later events may have passed a dead letter, which comes with
   * `retry`, and so too an event that `mayBeParked`, whose letter would have been lost with the checkpoints.
   */
  async handle(event: RecordedEvent, retry: LetterRetry | undefined, mayBeParked: boolean): Promise<void> {
    const { histories } = this.parts;
    await this.settle();
    const isLatest = event.position > (await histories.handledThrough(this.#instance, this.wait));
    if (retry || (mayBeParked && (await this.#hasNoStepFor(event)))) {
      const steps = await histories.steps(this.#instance.key, this.wait);
      if (steps.some((past) => positionOf(past) === event.position)) return;
      await this.#step({ event }, isLatest, retry?.outOfOrder ? undefined : overtakenIn(steps, event));
    } else if (isLatest) await this.#step({ event });
    await this.settle();
  }

  /** Reads the history once for all the events of a visit. */
  async #hasNoStepFor({ id }: RecordedEvent): Promise<boolean> {
    this.#causes ??= await this.parts.histories.causes(this.#instance.key, this.wait);
    return !this.#causes.has(id);
  }

  /** Takes the step for a timer, and sends its commands. */
  async handleTimer(name: string): Promise<void> {
    await this.#step({ timer: name });
    await this.settle();
  }

  /** Sees the commands of the last step through, and those that their rejections lead to. */
  async settle(): Promise<void> {
    for (let rejections = 0; this.#instance.step.commands.length > 0; rejections++) {
      if (rejections === MAX_REJECTIONS_IN_A_ROW) {
        const message = `${this.#name} has had ${rejections} commands rejected in a row. Let onRejected set a timer, and not send again at once.`;
        throw new HandlerFault(new ContrailError("LIMIT_EXCEEDED", message));
      }
      const rejected = await this.parts.sender.send(this.#instance, this.#instance.step === this.#found, this.wait);
      if (rejected) await this.#step({ rejected });
      else {
        const { step, stepId, state, correlationId } = this.#instance;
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

  /** A dead letter's event may not be the latest that the instance has handled, and may belong before earlier steps. */
  async #step(stimulus: Stimulus, isLatest = true, overtaken?: Overtaken): Promise<void> {
    const { rules, logId, histories, sender, watch } = this.parts;
    const { key, state, step, stepId, head } = this.#instance;
    const event = "event" in stimulus ? stimulus.event : undefined;
    const link = event && {
      type: event.type,
      aggregateType: event.aggregateType,
      aggregateId: event.aggregateId,
      version: event.version,
      position: event.position,
      logId,
    };
    const [correlationId, causationId] = [event?.correlationId ?? this.#instance.correlationId, event?.id ?? stepId];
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
        const valid = compiledAggregateOf(sender.recipient(aggregateType, key)).validInput(command, input);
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
    const stored = await this.parts.histories.append(this.#instance, { ...next, stepId: newId() }, this.wait);
    if (!stored) throw new Superseded();
    this.#instance = stored;
  }

  #now(): Date {
    return new Date(this.parts.clock.now());
  }

  get #name(): string {
    return aggregateName(this.parts.rules.name, this.#instance.key);
  }
}

function withoutInput({ input: _, ...issued }: Issued): Issued {
  return issued;
}
