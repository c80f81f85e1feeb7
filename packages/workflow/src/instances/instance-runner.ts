import { compiledAggregateOf } from "@contrail-es/aggregate";
import { aggregateName, type Metadata, type Position, type RecordedEvent } from "@contrail-es/event";
import type { Claim } from "@contrail-es/leases";
import { type Clock, ContrailError, isTransient, newId, retry, type Wait } from "@contrail-es/runtime";
import { type DeadLetterRetry, HandlerFault, Superseded, type WatchCall } from "@contrail-es/subscription";
import type { AttemptPool, Reservation } from "../calls/attempt-pool.js";
import type { CallReader } from "../calls/call-reader.js";
import type { CallInput, CallNote, OpenCall, StoredOutcome } from "../calls/call-records.js";
import { issueCalls } from "../calls/issue-calls.js";
import { withCall } from "../calls/open-calls.js";
import type { CompiledWorkflow } from "../definition/define-workflow.js";
import type { CommandSender } from "./command-sender.js";
import { decideStep, isForgottenAnswer, type StepDecision, type Trigger } from "./decide-step.js";
import { type Instance, type InstanceStore, type NewStep, type PastStep, positionOf } from "./instance-store.js";
import { decideInLogOrder, type Overtaken, overtakenIn } from "./late-event.js";
import { coversPart, partGoneError } from "./linked-event.js";
import { inheritedMetadata, nextStep } from "./next-step.js";
import { carriedOver, hasWorkInHand, type Step, type StepCause, type StepProgress, withCalls } from "./step.js";

const MAX_REJECTIONS_IN_A_ROW = 100;
// Every step lists the open calls, so their cost grows with the square of their number.
const MAX_OPEN_CALLS = 1_000;
const READ_RETRY = { firstDelayMs: 50, maxDelayMs: 1_000, when: isTransient };

/** What the instance runners of one partition share. */
export interface InstanceRunnerOptions {
  readonly workflow: CompiledWorkflow;
  readonly store: InstanceStore;
  readonly clock: Clock;
  readonly logId: string;
  readonly sender: CommandSender;
  readonly watch: WatchCall;
  readonly claim: Claim;
  readonly attempts: AttemptPool;
  /** How far the partition has come, as a step records it. */
  progress(): StepProgress | undefined;
}

/** What a step is taken for. */
interface Occasion {
  readonly trigger: Trigger;
  readonly cause: StepCause;
  /** Of the event or the call. */
  readonly metadata?: Metadata | undefined;
  readonly meetsPersonal?: boolean;
  readonly outcome?: StoredOutcome | undefined;
  /** A dead letter's event may not be the latest that the instance has handled, and may belong before earlier steps. */
  readonly isLate?: boolean;
  readonly overtaken?: Overtaken | undefined;
}

/**
 * Takes the steps of one loaded instance, for events, timers and calls. A step is stored before its commands are sent, and
 * the next is not taken until they are done, so after any crash the last step says what is left to do.
 */
export class InstanceRunner {
  readonly calls: CallReader;
  /** The steps that this runner has loaded or stored, by version. */
  readonly #steps = new Map<number, Step>();
  /** The last step when the instance was loaded. Some of its commands may have been sent already. */
  readonly #found: Step;
  #causes: ReadonlySet<string | undefined> | undefined;
  #instance: Instance;
  #hasStayedBusy: boolean;

  constructor(
    private readonly options: InstanceRunnerOptions,
    instance: Instance,
    private readonly wait: Wait,
  ) {
    this.#instance = instance;
    this.#found = instance.step;
    this.#hasStayedBusy = hasWorkInHand(instance.step);
    this.#steps.set(instance.head.version, instance.step);
    this.calls = options.store.callReader(instance.key, this.#steps);
  }

  /** The instance as of the last step that was stored. */
  get instance(): Instance {
    return this.#instance;
  }

  /** Whether the instance had commands to send or open calls when it was loaded, and after each step since. */
  get hasStayedBusy(): boolean {
    return this.#hasStayedBusy;
  }

  /**
   * Handles an event, unless the instance already has. Later events may have passed a dead letter, which comes with
   * `letter`, and so too an event that `mayBeParked`, whose letter would have been lost with the checkpoints.
   */
  async handle(event: RecordedEvent, letter: DeadLetterRetry | undefined, mayBeParked: boolean): Promise<void> {
    const { store } = this.options;
    await this.sendCommands();
    if (this.#instance.step.status) return;
    const isLatest = this.#comesAfter(event, await store.handledThrough(this.#instance, this.wait));
    if (letter || (mayBeParked && (await this.#hasNoStepFor(event)))) {
      const steps = await store.steps(this.#instance.key, this.wait);
      if (steps.some((past) => isStepFor(past, event))) return;
      const overtaken = letter?.outOfOrder ? undefined : overtakenIn(steps, event);
      await this.#step({ ...this.#occasionOf(event), isLate: !isLatest, overtaken });
    } else if (isLatest) await this.#step(this.#occasionOf(event));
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
    await this.#step({ trigger: { timer: name }, cause: { timer: name } });
    await this.sendCommands();
  }

  /** Cancels an instance that is running, and sends the commands of its `onCancel`. */
  async cancel(): Promise<void> {
    await this.sendCommands();
    if (this.#instance.head.version === 0 || this.#instance.step.status) return;
    await this.#step({ trigger: { cancelled: true }, cause: { cancelled: true } });
    await this.sendCommands();
  }

  /** Takes the step for a call's outcome, which is `outcome` unless an earlier step holds it. No command may be unsent. */
  async handleOutcome(call: OpenCall, input: CallInput, outcome?: StoredOutcome): Promise<void> {
    const { id, activity, issuedAt, outcomeAt } = call;
    const answer = await this.calls.answer(call, outcome, this.wait, input);
    const link = { id, activity, issuedAt, ...(outcomeAt !== undefined && { outcomeAt }) };
    const cause = { call: "failure" in answer.outcome ? { ...link, failed: true as const } : link };
    await this.#step({ trigger: { answer }, cause, metadata: input.metadata, outcome });
  }

  /** Stores a step that only records a change to a call. No command may be unsent. */
  note(note: CallNote, changed: OpenCall, outcome?: StoredOutcome): Promise<void> {
    const { step } = this.#instance;
    const calls = withCall(step.calls ?? [], changed);
    return this.#record({ ...carriedOver(step), calls, note, ...(outcome && { outcome }) });
  }

  /** Records and starts the attempts that are due, as far as there are permits. No command may be unsent. */
  async startDueCalls(): Promise<void> {
    const { key, step } = this.#instance;
    const reservation = step.calls && this.options.attempts.reserve(key, step.calls);
    const first = reservation?.starting[0];
    if (first)
      await this.#record({ ...carriedOver(step), note: { type: "AttemptStarted", call: first.id } }, reservation);
  }

  /** Sees the commands of the last step through, and those that their rejections lead to. */
  async sendCommands(): Promise<void> {
    for (let rejections = 0; this.#instance.step.commands.length > 0; rejections++) {
      if (rejections === MAX_REJECTIONS_IN_A_ROW) {
        const message = `${this.#name} has had ${rejections} commands rejected in a row. Let onRejected set a timer, and not send again at once.`;
        throw new HandlerFault(new ContrailError("LIMIT_EXCEEDED", message));
      }
      this.#checkStateIsWhole();
      const rejected = await this.options.sender.send(this.#instance, this.#instance.step === this.#found, this.wait);
      if (rejected) await this.#step({ trigger: { rejected }, cause: { rejected } });
      else await this.#record(carriedOver(this.#instance.step));
    }
  }

  #occasionOf(event: RecordedEvent): Occasion {
    const { workflow, logId } = this.options;
    const { type, aggregateType, aggregateId, version, position, part, metadata } = event;
    const meetsPersonal = Boolean(workflow.source.get(aggregateType)?.personalFields(type).length);
    const link = { type, aggregateType, aggregateId, version, position, logId, ...(part !== undefined && { part }) };
    return { trigger: { event }, cause: { event: link }, metadata, meetsPersonal };
  }

  /** Runs a handler, checks what it decided, and stores that. */
  async #step(occasion: Occasion): Promise<void> {
    this.#checkStateIsWhole();
    const { workflow, store, sender, watch } = this.options;
    const { key, state, step, stepId, head } = this.#instance;
    const { trigger, cause, outcome, overtaken, isLate = false, meetsPersonal = false } = occasion;
    const event = "event" in trigger ? trigger.event : undefined;
    const [correlationId, causationId] = [event?.correlationId ?? this.#instance.correlationId, event?.id ?? stepId];
    const time = this.#now();
    const late =
      event &&
      overtaken &&
      (await decideInLogOrder(workflow, { key, initial: store.initial(), ...overtaken }, event, time));
    const progress = event && !isLate ? this.options.progress() : undefined;
    let decision: StepDecision;
    try {
      decision = late ?? decideStep(workflow, { key, state, timers: step.timers, stepId, now: time }, trigger);
      // A command that could never be sent must not be stored.
      for (const { aggregateType, command, input } of decision.commands) {
        const valid = compiledAggregateOf(sender.recipient(aggregateType, key)).validInput(command, input);
        await watch(valid, `The schema of ${aggregateType}.${command}, for a command`, event?.position);
      }
    } catch (error) {
      throw error instanceof HandlerFault ? error : new HandlerFault(error);
    }
    const isPersonal = meetsPersonal || step.stateAt !== undefined || decision.calls.some(({ subject }) => subject);
    const lacksForgotten = this.#instance.lacksForgotten === true || isForgottenAnswer(trigger);
    const checks = { workflow, values: store.values, watch, isPersonal, lacksForgotten };
    const issued = decision.calls.length > 0 ? await issueCalls(checks, decision.calls, this.wait) : [];
    const next = nextStep(workflow, this.#instance, {
      cause,
      decision,
      issued,
      outcome,
      metadata: inheritedMetadata(workflow, step, cause, occasion.metadata),
      stateAt: isPersonal ? (late?.stateAt ?? step.stateAt ?? head.version) : undefined,
      handled: "event" in cause && !isLate ? cause.event : step.handled,
      before: late?.before,
      progress,
    });
    if ((next.step.calls?.length ?? 0) > MAX_OPEN_CALLS) {
      const message = `${this.#name} would have more than ${MAX_OPEN_CALLS} open calls. Make further calls as earlier ones answer, or spread them over several instances.`;
      throw new HandlerFault(new ContrailError("LIMIT_EXCEEDED", message));
    }
    await this.#append({ ...next, state: decision.state, correlationId, causationId, time });
    if (lacksForgotten) this.#instance = { ...this.#instance, lacksForgotten };
  }

  /** A state that lacks the step for a payment would have the instance ask for that payment again. */
  #checkStateIsWhole(): void {
    const { leftOut } = this.#instance;
    if (leftOut === undefined) return;
    const message = `${this.#name} cannot go on, because its handler for an outcome of ${leftOut} throws now that the call's subject is forgotten. Let that handler check isForgotten.`;
    throw new HandlerFault(new ContrailError("MISCONFIGURED", message));
  }

  /** Stores a step that runs no handler. */
  #record(step: Step, reservation?: Reservation): Promise<void> {
    const { stepId: causationId, state, correlationId } = this.#instance;
    return this.#append({ step, state, commands: [], correlationId, causationId, time: this.#now() }, reservation);
  }

  /** A step that leaves no command to send also records the attempts that can start, which saves a step for each. */
  async #append(next: Omit<NewStep, "stepId">, reserved?: Reservation): Promise<void> {
    const { store, attempts, claim } = this.options;
    const { key, step: before } = this.#instance;
    const { calls = [], commands } = next.step;
    // An owner that was replaced must not record an outcome, even if its successor has not yet stored a step.
    if (before.calls && !claim.held) {
      reserved?.abandon();
      throw new Superseded();
    }
    const reservation =
      reserved ?? (calls.length > 0 && commands.length === 0 ? attempts.reserve(key, calls) : undefined);
    const step = reservation ? withCalls(next.step, reservation.calls) : next.step;
    try {
      const stored = await store.append(this.#instance, { ...next, step, stepId: newId() }, this.wait);
      if (!stored) throw new Superseded();
      this.#instance = stored;
    } catch (error) {
      reservation?.abandon();
      throw error;
    }
    const { head, stepId, correlationId } = this.#instance;
    this.#hasStayedBusy &&= hasWorkInHand(step);
    if (step.issued || step.outcome) this.#steps.set(head.version, step);
    attempts.observe(key, step.calls ?? []);
    reservation?.start((call, signal) => this.#readInput(call, signal), { correlationId, id: stepId });
  }

  /** An outage of the log or the key store must not use up a call's attempts faster than its timeout does. */
  #readInput(call: OpenCall, signal: AbortSignal): Promise<CallInput> {
    const read = (): Promise<CallInput> => this.calls.input(call, { timeoutMs: this.wait.timeoutMs, signal });
    return retry(read, READ_RETRY, { timeoutMs: Infinity, signal });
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
