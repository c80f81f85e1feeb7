import { compiledAggregateOf } from "@contrail-es/aggregate";
import { aggregateName, type Position, type RecordedEvent } from "@contrail-es/event";
import { type Clock, ContrailError, newId, type Wait } from "@contrail-es/runtime";
import { type DeadLetterRetry, HandlerFault, Superseded, type WatchCall } from "@contrail-es/subscription";
import type { CompiledWorkflow } from "../definition/define-workflow.js";
import type { CommandSender } from "./command-sender.js";
import { decideStep, type StepDecision, type Trigger } from "./decide-step.js";
import { type Instance, type InstanceStore, type NewStep, type PastStep, positionOf } from "./instance-store.js";
import { decideInLogOrder, type Overtaken, overtakenIn } from "./late-event.js";
import { coversPart, partGoneError } from "./linked-event.js";
import type { IssuedCommand, Step, StepProgress } from "./step.js";

const MAX_REJECTIONS_IN_A_ROW = 100;

/** What the instance runners of one partition share. */
export interface InstanceRunnerOptions {
  readonly workflow: CompiledWorkflow;
  readonly store: InstanceStore;
  readonly clock: Clock;
  readonly logId: string;
  readonly sender: CommandSender;
  readonly watch: WatchCall;
  /** How far the partition has come, as a step records it. */
  progress(): StepProgress | undefined;
}

/**
 * Takes the steps of one loaded instance, for some events or a timer. A step is stored before its commands are sent, and
 * the next is not taken until they are done, so after any crash the last step says what is left to do.
 */
export class InstanceRunner {
  /** The last step when the instance was loaded. Some of its commands may have been sent already. */
  readonly #found: Step;
  #causes: ReadonlySet<string | undefined> | undefined;
  #instance: Instance;

  constructor(
    private readonly options: InstanceRunnerOptions,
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
  async handle(event: RecordedEvent, retry: DeadLetterRetry | undefined, mayBeParked: boolean): Promise<void> {
    const { store } = this.options;
    await this.sendCommands();
    const isLatest = this.#comesAfter(event, await store.handledThrough(this.#instance, this.wait));
    if (retry || (mayBeParked && (await this.#hasNoStepFor(event)))) {
      const steps = await store.steps(this.#instance.key, this.wait);
      if (steps.some((past) => isStepFor(past, event))) return;
      await this.#step({ event }, isLatest, retry?.outOfOrder ? undefined : overtakenIn(steps, event));
    } else if (isLatest) await this.#step({ event });
    await this.sendCommands();
  }

  /** Whether an event comes after the latest that the instance has handled, which is at `position`. */
  #comesAfter(event: RecordedEvent, position: Position): boolean {
    const { handled } = this.#instance.step;
    if (event.position !== position || handled?.part === undefined) return event.position > position;
    // The type is no longer retired, and nothing says whether the instance has had all of the event's parts.
    if (event.part === undefined) throw partGoneError(this.options.workflow, handled);
    return event.part > handled.part;
  }

  /** Reads the history once for all the events that this runner handles. */
  async #hasNoStepFor({ id }: RecordedEvent): Promise<boolean> {
    this.#causes ??= await this.options.store.causes(this.#instance.key, this.wait);
    return !this.#causes.has(id);
  }

  /** Takes the step for a timer, and sends its commands. */
  async handleTimer(name: string): Promise<void> {
    await this.#step({ timer: name });
    await this.sendCommands();
  }

  /** Sees the commands of the last step through, and those that their rejections lead to. */
  async sendCommands(): Promise<void> {
    for (let rejections = 0; this.#instance.step.commands.length > 0; rejections++) {
      if (rejections === MAX_REJECTIONS_IN_A_ROW) {
        const message = `${this.#name} has had ${rejections} commands rejected in a row. Let onRejected set a timer, and not send again at once.`;
        throw new HandlerFault(new ContrailError("LIMIT_EXCEEDED", message));
      }
      const rejected = await this.options.sender.send(this.#instance, this.#instance.step === this.#found, this.wait);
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
  async #step(trigger: Trigger, isLatest = true, overtaken?: Overtaken): Promise<void> {
    const { workflow, logId, store, sender, watch } = this.options;
    const { key, state, step, stepId, head } = this.#instance;
    const event = "event" in trigger ? trigger.event : undefined;
    const link = event && {
      type: event.type,
      aggregateType: event.aggregateType,
      aggregateId: event.aggregateId,
      version: event.version,
      position: event.position,
      logId,
      ...(event.part !== undefined && { part: event.part }),
    };
    const [correlationId, causationId] = [event?.correlationId ?? this.#instance.correlationId, event?.id ?? stepId];
    const meetsPersonal =
      event !== undefined && Boolean(workflow.source.get(event.aggregateType)?.personalFields(event.type).length);
    const handled = link && isLatest ? link : step.handled;
    const time = this.#now();
    const inOrder =
      event && overtaken
        ? decideInLogOrder(workflow, { key, initial: store.initial(), ...overtaken }, event, time)
        : undefined;
    const isStateless = meetsPersonal || step.stateAt !== undefined;
    const stateAt = isStateless ? (inOrder?.stateAt ?? step.stateAt ?? head.version) : undefined;
    const progress = link && isLatest ? this.options.progress() : undefined;
    let decision: StepDecision;
    try {
      decision = inOrder ?? decideStep(workflow, { key, state, timers: step.timers, stepId, now: time }, trigger);
      // A command that could never be sent must not be stored.
      for (const { aggregateType, command, input } of decision.commands) {
        const valid = compiledAggregateOf(sender.recipient(aggregateType, key)).validInput(command, input);
        await watch(valid, `The schema of ${aggregateType}.${command}, for a command`, event?.position);
      }
    } catch (error) {
      throw error instanceof HandlerFault ? error : new HandlerFault(error);
    }
    const { commands, timers } = decision;
    const next: Step = {
      cause: link ? { event: link } : (trigger as Exclude<Trigger, { event: unknown }>),
      ...(stateAt === undefined
        ? { state: decision.state, commands }
        : { stateAt, commands: commands.map(withoutInput) }),
      timers,
      ...(handled && { handled }),
      ...(inOrder && { before: inOrder.before }),
      ...(progress && { progress }),
    };
    await this.#append({ step: next, state: decision.state, commands, correlationId, causationId, time });
  }

  async #append(next: Omit<NewStep, "stepId">): Promise<void> {
    const stored = await this.options.store.append(this.#instance, { ...next, stepId: newId() }, this.wait);
    if (!stored) throw new Superseded();
    this.#instance = stored;
  }

  #now(): Date {
    return new Date(this.options.clock.now());
  }

  get #name(): string {
    return aggregateName(this.options.workflow.name, this.#instance.key);
  }
}

function isStepFor(past: PastStep, event: RecordedEvent): boolean {
  const { cause } = past.step;
  return (
    cause !== undefined && "event" in cause && positionOf(past) === event.position && coversPart(cause.event, event)
  );
}

function withoutInput({ input: _, ...issued }: IssuedCommand): IssuedCommand {
  return issued;
}
