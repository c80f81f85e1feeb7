import { once } from "node:events";
import type { AggregateDefinition, AggregateRuntime } from "@contrail-es/aggregate";
import { aggregateName, EVENT_LIMITS, type KeyValue, type RecordedEvent } from "@contrail-es/event";
import {
  type Backoff,
  type Clock,
  captureContext,
  checkName,
  isContrailError,
  KeyQueue,
  type Logger,
  messageOf,
  type Wait,
  withoutContext,
} from "@contrail-es/runtime";
import { type Commits, headPosition } from "@contrail-es/store";
import {
  checkNotPromise,
  type DeadLetterRetry,
  type HandlerContext,
  HandlerFault,
  isPersonal,
  type PartitionAssignment,
  type PartitionSink,
  type PendingCheckpoint,
  type ProgressTracker,
  partitionDataKey,
  partitionOf,
  type RoutedEvent,
  redactError,
  Superseded,
} from "@contrail-es/subscription";
import { AttemptPool, type BoundActivity } from "./calls/attempt-pool.js";
import { attendCalls, type CallContext } from "./calls/attend-calls.js";
import { CallingInstances } from "./calls/calling-instances.js";
import { CancellationInbox } from "./control/cancellation-inbox.js";
import type { FinalStatus } from "./control/finish-waiters.js";
import type { CompiledWorkflow } from "./definition/define-workflow.js";
import { CommandSender, passesByItself } from "./instances/command-sender.js";
import { faultOf } from "./instances/fault-of.js";
import { InstanceRunner, type InstanceRunnerOptions } from "./instances/instance-runner.js";
import type { Instance, InstanceStore } from "./instances/instance-store.js";
import { hasWorkInHand, nextTimer, wakeTime } from "./instances/step.js";
import { ResumePoint } from "./resuming/resume-point.js";
import { fireDueTimer } from "./timers/fire-timer.js";
import { TimerIndex, type Wake } from "./timers/timer-index.js";
import { Scheduler } from "./timers/timer-scheduler.js";
import { wakesInLog } from "./timers/wakes-in-log.js";

// A failure that passes by itself is retried at short intervals, so that its end is noticed soon.
const STORAGE_BACKOFF = { firstDelayMs: 50, maxDelayMs: 1_000 };

/** All that a workflow's partitions share. */
export interface WorkflowPartitionOptions {
  readonly workflow: CompiledWorkflow;
  readonly version: number;
  readonly store: InstanceStore;
  readonly clock: Clock;
  readonly commits: Commits;
  readonly bucket: KeyValue;
  readonly progress: Pick<ProgressTracker, "waitFor">;
  readonly backoff: Backoff;
  readonly logger: Logger;
  readonly timeoutMs: number;
  readonly activities: ReadonlyMap<string, BoundActivity>;
  aggregate(definition: AggregateDefinition): AggregateRuntime;
  /** Is told of an instance that has ended or is cancelled, and has nothing left to do. */
  onFinished(key: string, status: FinalStatus): void;
}

/** One partition of a workflow. Its instances work side by side, and each does one thing at a time. */
export class WorkflowPartition implements PartitionSink<string> {
  readonly #turns = new KeyQueue<() => Promise<void>>((_key, waiting) => (waiting.shift() as () => Promise<void>)());
  readonly #wait: Wait;
  readonly #index: TimerIndex;
  /** For timers, unsent commands and requests to cancel, which wait until the partition has caught up. */
  readonly #scheduler: Scheduler;
  /** For calls, which go on while the partition is behind or blocked. */
  readonly #callScheduler: Scheduler;
  readonly #resumePoint: ResumePoint;
  readonly #runnerOptions: InstanceRunnerOptions;
  readonly #attempts: AttemptPool;
  readonly #calls: CallContext;
  readonly #calling: CallingInstances;
  readonly #cancellations: CancellationInbox;
  /** Settles with the batch of events that is being handled. */
  #batch: Promise<unknown> | undefined;

  constructor(
    private readonly options: WorkflowPartitionOptions,
    private readonly assignment: PartitionAssignment,
  ) {
    const { workflow, store, clock, commits, bucket, aggregate, activities, logger, timeoutMs } = options;
    const { registration, partition, claim, watch } = assignment;
    this.#resumePoint = new ResumePoint(workflow.name, assignment, bucket, commits);
    const attempts = new AttemptPool({
      activities,
      clock,
      claim,
      metrics: commits.metrics,
      attend: (key) => this.#attend(key),
    });
    this.#attempts = attempts;
    this.#calling = new CallingInstances(attempts);
    this.#calls = { workflow, activities, attempts, values: store.values, clock, logger };
    this.#runnerOptions = {
      claim,
      attempts,
      workflow,
      store,
      clock,
      logId: commits.log.id,
      sender: new CommandSender(workflow, aggregate, commits.keyring !== undefined, claim, watch, logger),
      watch,
      progress: () => this.#resumePoint.progress(),
    };
    this.#wait = { timeoutMs, signal: claim.signal };
    this.#index = new TimerIndex(bucket, partitionDataKey(workflow.name, registration.build, partition));
    const catchUp = async (signal: AbortSignal): Promise<void> => {
      const head = await headPosition(commits, { timeoutMs, signal });
      // Giving up would mean starting again with a later head, which a busy partition might never reach in time.
      await options.progress.waitFor(head, { timeoutMs: Infinity, signal }, () => partition);
    };
    this.#cancellations = new CancellationInbox({
      name: workflow.name,
      bucket,
      logger,
      timeoutMs,
      catchUp,
      isOwn: (key) => this.#isOwn(key),
      attend: (key) => this.#attend(key),
    });
    const failed = this.#failed.bind(this);
    this.#scheduler = new Scheduler({
      clock,
      catchUp,
      wake: (key, now) => this.#wake(key, (runner) => fireDueTimer(runner, now)),
      failed,
    });
    this.#callScheduler = new Scheduler({
      clock,
      catchUp: async () => {},
      wake: (key) => this.#withInstance(key, this.#wait, (runner) => this.#attendCalls(runner)),
      failed,
    });
  }

  async open(wait: Wait): Promise<this> {
    const { workflow, version, store, commits } = this.options;
    await this.#resumePoint.findFirstLetter(wait);
    const fromLog = (): Promise<Map<string, Wake>> =>
      wakesInLog(commits.log, store, workflow.type, (key) => this.#isOwn(key), wait);
    const times = await this.#index.open(version, fromLog, wait);
    // An instance that is due at once may have calls. Its first turn tells the other scheduler about the rest.
    for (const [key, at] of times) (at === 0 ? this.#callScheduler : this.#scheduler).set(key, at);
    return this;
  }

  /** The key of the instance that an event is for, if this partition is to handle the event. */
  route(event: RecordedEvent): string | undefined {
    const { name, source, key: keyOf } = this.options.workflow;
    const key = keyOf(source.get(event.aggregateType)?.masked(event) ?? event);
    if (key === undefined) return undefined;
    checkNotPromise(key, () => `key of ${name}`);
    checkName(`What key returns in ${name}`, key, EVENT_LIMITS.aggregateIdBytes);
    const { resumed } = this.assignment.registration;
    if (resumed && event.position <= (resumed[partitionOf(key, resumed.length)] ?? "")) return undefined;
    return this.#isOwn(key) ? key : undefined;
  }

  async handle(
    batch: readonly RoutedEvent<string>[],
    { signal }: HandlerContext,
    _checkpoint: PendingCheckpoint,
    retry: DeadLetterRetry | undefined,
  ): Promise<undefined> {
    const byKey = new Map<string, RecordedEvent[]>();
    for (const { event, route: key } of batch) {
      if (!byKey.get(key)?.push(event)) byKey.set(key, [event]);
    }
    const { lettersLostThrough = "" } = this.assignment.registration;
    const wait = { timeoutMs: this.#wait.timeoutMs, signal };
    const handleAll = async (runner: InstanceRunner, events: readonly RecordedEvent[]): Promise<void> => {
      for (const event of events) await runner.handle(event, retry, event.position <= lettersLostThrough);
    };
    const runs = Array.from(byKey, ([key, own]) =>
      this.#withInstance(key, wait, (runner) => handleAll(runner, own), true),
    );
    const settled = Promise.allSettled(runs);
    this.#batch = settled;
    const failures = (await settled).flatMap((run) => (run.status === "rejected" ? [run.reason] : []));
    // After a failure too, since its event may be skipped.
    await this.#index.flush(wait);
    if (failures.length > 0) throw failures.find((error) => !(error instanceof HandlerFault)) ?? failures[0];
  }

  beforePark(): void {
    this.#resumePoint.beforePark();
  }

  verify(wait: Wait): Promise<void> {
    return this.#resumePoint.refresh(wait);
  }

  lookForRequests(): void {
    this.#cancellations.look();
  }

  async runInBackground(signal: AbortSignal): Promise<void> {
    const stopAttempts = async (): Promise<void> => {
      if (!signal.aborted) await once(signal, "abort");
      await this.#attempts.stop();
    };
    const loops = [this.#scheduler, this.#callScheduler, this.#cancellations].map((loop) => loop.run(signal));
    await Promise.all([...loops, stopAttempts()]);
    await this.#batch;
    // A step that was being stored when the signal came may have recorded an attempt since.
    await this.#attempts.stop();
  }

  /** Sees to an instance's calls and cancellation at once. After a failure the schedulers take over, with their backoff. */
  #attend(key: string): Promise<void> {
    return withoutContext(() => this.#wake(key, (runner) => this.#attendCalls(runner))).catch(() => {
      this.#callScheduler.set(key, 0);
      if (this.#cancellations.requestFor(key)) this.#scheduler.set(key, 0);
    });
  }

  async #attendCalls(runner: InstanceRunner): Promise<void> {
    if (runner.instance.step.calls) await attendCalls(this.#calls, runner, this.#wait);
  }

  /** Carries out a request to cancel an instance, if there is one, and then does `work`, even if `onCancel` fails. */
  async #wake(key: string, work: (runner: InstanceRunner) => Promise<void>): Promise<void> {
    const request = this.#cancellations.requestFor(key);
    let isCancelled = false;
    const cancelAndWork = async (runner: InstanceRunner): Promise<void> => {
      const fault = request ? await faultOf(runner.cancel()) : undefined;
      isCancelled = !fault || runner.instance.step.status !== undefined;
      await work(runner);
      if (fault) throw fault;
    };
    const fault = await faultOf(this.#withInstance(key, this.#wait, cancelAndWork));
    if (request && isCancelled) await this.#cancellations.remove(key, request, this.#wait);
    if (fault) throw fault;
  }

  /** The index is written after the steps and before the checkpoint, so the event that a crash repeats also repairs the index. */
  #withInstance(
    key: string,
    wait: Wait,
    work: (runner: InstanceRunner) => Promise<void>,
    isForEvents = false,
  ): Promise<void> {
    const run = async (): Promise<void> => {
      const { store } = this.options;
      const loaded = this.#calling.take(key) ?? (await store.load(key, wait, true));
      this.#attempts.observe(key, loaded.step.calls ?? []);
      const runner = new InstanceRunner(this.#runnerOptions, loaded, wait);
      // Until a write has proved that an instance is new, its last step may only be damaged. A plain load then throws.
      const confirmIfAbsent = async (): Promise<unknown> => runner.instance.head.version > 0 || store.load(key, wait);
      // After a fault of the handler's, too: its event may be skipped, and the commands that it left must go on.
      const fault = await faultOf(work(runner)).catch(async (error: unknown) => {
        if (error instanceof Superseded) await confirmIfAbsent();
        throw error;
      });
      const { step, head } = runner.instance;
      await confirmIfAbsent();
      const isShared = isForEvents && step.calls !== undefined && this.#index.share(key, head.version);
      if (!isShared)
        await this.#index.set(key, { at: wakeTime(step), version: head.version }, wait, runner.hasStayedBusy);
      this.#schedule(runner.instance, head.version > loaded.head.version);
      if (step.status && !hasWorkInHand(step)) this.options.onFinished(key, step.status);
      if (!fault) this.#calling.keep(runner.instance);
      if (fault) throw new HandlerFault(fault.error, fault.personal || step.stateAt !== undefined);
    };
    // A turn begins when the one before it ends, and must not take on that one's trace.
    const context = captureContext();
    return new Promise((resolve, reject) =>
      this.#turns.push(key, () => context.runInAsyncScope(run).then(resolve, reject)),
    );
  }

  /** Only a new step ends the pause after a failure. Otherwise a failing timer and a failing call would wake each other. */
  #schedule({ key, step }: Instance, hasNewStep: boolean): void {
    const hasCommands = step.commands.length > 0;
    const isDue = hasCommands || (!step.status && this.#cancellations.requestFor(key) !== undefined);
    if (hasNewStep || !this.#scheduler.isPausing(key)) this.#scheduler.set(key, isDue ? 0 : nextTimer(step)?.at);
    if (hasNewStep || !this.#callScheduler.isPausing(key))
      this.#callScheduler.set(key, hasCommands ? undefined : this.#attempts.wakeTime(key, step.calls ?? []));
  }

  async #failed(key: string, thrown: unknown, attempts: number): Promise<Backoff> {
    const { workflow, logger, backoff } = this.options;
    const isOwn = thrown instanceof HandlerFault;
    const error = !isOwn
      ? thrown
      : thrown.personal || isPersonal(workflow.source, new Set(workflow.on.keys()))
        ? redactError(thrown.error)
        : thrown.error;
    const message = `A timer, command or call of ${aggregateName(workflow.name, key)} failed (attempt ${attempts}), and is retried: ${messageOf(error)}`;
    const passes = thrown instanceof Superseded || passesByItself(thrown);
    logger[passes ? "debug" : "error"](message, { subscription: workflow.name, key, error });
    const code = isContrailError(error) ? error.code : undefined;
    if (!passes) await this.assignment.report(Object.assign(new Error(message), { code }), attempts);
    return passes ? STORAGE_BACKOFF : backoff;
  }

  #isOwn(key: string): boolean {
    return partitionOf(key, this.assignment.registration.partitions) === this.assignment.partition;
  }
}
