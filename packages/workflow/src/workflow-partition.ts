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
import type { CompiledWorkflow } from "./definition/define-workflow.js";
import { CommandSender, passesByItself } from "./instances/command-sender.js";
import { InstanceRunner, type InstanceRunnerOptions } from "./instances/instance-runner.js";
import type { InstanceStore } from "./instances/instance-store.js";
import { wakeTime } from "./instances/step.js";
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
  aggregate(definition: AggregateDefinition): AggregateRuntime;
}

/** One partition of a workflow. Its instances work side by side, and each does one thing at a time. */
export class WorkflowPartition implements PartitionSink<string> {
  readonly #turns = new KeyQueue<() => Promise<void>>((_key, waiting) => (waiting.shift() as () => Promise<void>)());
  readonly #wait: Wait;
  readonly #index: TimerIndex;
  readonly #scheduler: Scheduler;
  readonly #resumePoint: ResumePoint;
  readonly #runnerOptions: InstanceRunnerOptions;

  constructor(
    private readonly options: WorkflowPartitionOptions,
    private readonly assignment: PartitionAssignment,
  ) {
    const { workflow, store, clock, commits, bucket, aggregate, logger, timeoutMs } = options;
    const { registration, partition, claim, watch } = assignment;
    this.#resumePoint = new ResumePoint(workflow.name, assignment, bucket, commits);
    this.#runnerOptions = {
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
    this.#scheduler = new Scheduler({
      clock,
      async catchUp(signal) {
        const head = await headPosition(commits, { timeoutMs, signal });
        // Giving up would mean starting again with a later head, which a busy partition might never reach in time.
        await options.progress.waitFor(head, { timeoutMs: Infinity, signal }, () => partition);
      },
      wake: (key, now) => this.#withInstance(key, this.#wait, (runner) => fireDueTimer(runner, now)),
      failed: (key, error, attempts) => this.#failed(key, error, attempts),
    });
  }

  async open(wait: Wait): Promise<this> {
    const { workflow, version, store, commits } = this.options;
    await this.#resumePoint.findFirstLetter(wait);
    const fromLog = (): Promise<Map<string, Wake>> =>
      wakesInLog(commits.log, store, workflow.type, (key) => this.#isOwn(key), wait);
    const times = await this.#index.open(version, fromLog, wait);
    for (const [key, at] of times) this.#scheduler.set(key, at);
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
    const runs = Array.from(byKey, ([key, own]) =>
      this.#withInstance(key, { timeoutMs: this.#wait.timeoutMs, signal }, async (runner) => {
        for (const event of own) await runner.handle(event, retry, event.position <= lettersLostThrough);
      }),
    );
    const failures = (await Promise.allSettled(runs)).flatMap((run) => (run.status === "rejected" ? [run.reason] : []));
    if (failures.length > 0) throw failures.find((error) => !(error instanceof HandlerFault)) ?? failures[0];
  }

  beforePark(): void {
    this.#resumePoint.beforePark();
  }

  verify(wait: Wait): Promise<void> {
    return this.#resumePoint.refresh(wait);
  }

  runInBackground(signal: AbortSignal): Promise<void> {
    return this.#scheduler.run(signal);
  }

  /** The index is written after the steps and before the checkpoint, so the event that a crash repeats also repairs the index. */
  #withInstance(key: string, wait: Wait, work: (runner: InstanceRunner) => Promise<void>): Promise<void> {
    const run = async (): Promise<void> => {
      const runner = new InstanceRunner(this.#runnerOptions, await this.options.store.load(key, wait), wait);
      // After a fault of the handler's, too: its event may be skipped, and the commands that it left must go on.
      const fault = await work(runner).catch((error: unknown) =>
        error instanceof HandlerFault ? error : Promise.reject(error),
      );
      const at = wakeTime(runner.instance.step);
      await this.#index.set(key, { at, version: runner.instance.head.version }, wait);
      this.#scheduler.set(key, at);
      if (fault) throw new HandlerFault(fault.error, fault.personal || runner.instance.step.stateAt !== undefined);
    };
    // A turn begins when the one before it ends, and must not take on that one's trace.
    const context = captureContext();
    return new Promise((resolve, reject) =>
      this.#turns.push(key, () => context.runInAsyncScope(run).then(resolve, reject)),
    );
  }

  async #failed(key: string, thrown: unknown, attempts: number): Promise<Backoff> {
    const { workflow, logger, backoff } = this.options;
    const isOwn = thrown instanceof HandlerFault;
    const error = !isOwn
      ? thrown
      : thrown.personal || isPersonal(workflow.source, new Set(workflow.on.keys()))
        ? redactError(thrown.error)
        : thrown.error;
    const message = `A timer or command of ${aggregateName(workflow.name, key)} failed (attempt ${attempts}), and is retried: ${messageOf(error)}`;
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
