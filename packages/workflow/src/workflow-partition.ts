import type { AggregateDefinition, AggregateRuntime } from "@contrail-es/aggregate";
import { aggregateName, type KeyValue, type RecordedEvent } from "@contrail-es/event";
import {
  type Backoff,
  captureContext,
  checkName,
  isContrailError,
  KeyQueue,
  LIMITS,
  type Logger,
  messageOf,
  type Wait,
} from "@contrail-es/runtime";
import { type Commits, headPosition } from "@contrail-es/store";
import {
  checkNotPromise,
  type HandlerContext,
  HandlerFault,
  isPersonal,
  type LetterRetry,
  ownKey,
  type PartitionAssignment,
  type PartitionSink,
  type PendingCheckpoint,
  type ProgressOf,
  partitionOf,
  type RoutedEvent,
  redactError,
  Superseded,
} from "@contrail-es/subscription";
import type { WorkflowRules } from "./definition/define-workflow.js";
import { CommandSender, passesByItself } from "./instances/command-sender.js";
import { type EngineParts, Visit } from "./instances/instance-runner.js";
import type { Histories } from "./instances/instance-store.js";
import { wakeTime } from "./instances/step.js";
import { ResumePoint } from "./resuming/resume-point.js";
import type { Clock } from "./timers/clock.js";
import { fireDueTimer } from "./timers/fire-timer.js";
import { TimerIndex, type Wake } from "./timers/timer-index.js";
import { Scheduler } from "./timers/timer-scheduler.js";
import { wakesInLog } from "./timers/wakes-in-log.js";

// A failure that passes by itself is retried at short intervals, so that its end is noticed soon.
const STORAGE_BACKOFF = { firstDelayMs: 50, maxDelayMs: 1_000 };

/** All that a workflow's partitions share. */
export interface PartitionParts {
  readonly rules: WorkflowRules;
  readonly version: number;
  readonly histories: Histories;
  readonly clock: Clock;
  readonly commits: Commits;
  readonly bucket: KeyValue;
  readonly progress: Pick<ProgressOf, "waitFor">;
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
  readonly #runnerOptions: EngineParts;

  constructor(
    private readonly parts: PartitionParts,
    private readonly posting: PartitionAssignment,
  ) {
    const { rules, histories, clock, commits, bucket, aggregate, logger, timeoutMs } = parts;
    const { registration, partition, claim, watch } = posting;
    this.#resumePoint = new ResumePoint(rules.name, posting, bucket, commits);
    this.#runnerOptions = {
      rules,
      histories,
      clock,
      logId: commits.log.id,
      sender: new CommandSender(rules, aggregate, commits.keyring !== undefined, claim, watch, logger),
      watch,
      progress: () => this.#resumePoint.progress(),
    };
    this.#wait = { timeoutMs, signal: claim.signal };
    this.#index = new TimerIndex(bucket, ownKey(rules.name, registration.build, partition));
    this.#scheduler = new Scheduler({
      clock,
      async catchUp(signal) {
        const head = await headPosition(commits, { timeoutMs, signal });
        // Giving up would mean starting again with a later head, which a busy partition might never reach in time.
        await parts.progress.waitFor(head, { timeoutMs: Infinity, signal }, () => partition);
      },
      wake: (key, now) => this.#visit(key, this.#wait, (visit) => fireDueTimer(visit, now)),
      failed: (key, error, attempts) => this.#failed(key, error, attempts),
    });
  }

  async open(wait: Wait): Promise<this> {
    const { rules, version, histories, commits } = this.parts;
    await this.#resumePoint.findFirstLetter(wait);
    const fromLog = (): Promise<Map<string, Wake>> =>
      wakesInLog(commits.log, histories, rules.type, (key) => this.#isOwn(key), wait);
    const times = await this.#index.open(version, fromLog, wait);
    for (const [key, at] of times) this.#scheduler.set(key, at);
    return this;
  }

  /** The key of the instance that an event is for, if this partition is to handle the event. */
  route(event: RecordedEvent): string | undefined {
    const { name, source, key: keyOf } = this.parts.rules;
    const key = keyOf(source.get(event.aggregateType)?.masked(event) ?? event);
    if (key === undefined) return undefined;
    checkNotPromise(key, () => `key of ${name}`);
    checkName(`What key returns in ${name}`, key, LIMITS.aggregateIdBytes);
    const { resumed } = this.posting.registration;
    if (resumed && event.position <= (resumed[partitionOf(key, resumed.length)] ?? "")) return undefined;
    return this.#isOwn(key) ? key : undefined;
  }

  async handle(
    batch: readonly RoutedEvent<string>[],
    { signal }: HandlerContext,
    _checkpoint: PendingCheckpoint,
    retry: LetterRetry | undefined,
  ): Promise<undefined> {
    const byKey = new Map<string, RecordedEvent[]>();
    for (const { event, route: key } of batch) {
      if (!byKey.get(key)?.push(event)) byKey.set(key, [event]);
    }
    const { lettersLostThrough = "" } = this.posting.registration;
    const visits = Array.from(byKey, ([key, own]) =>
      this.#visit(key, { timeoutMs: this.#wait.timeoutMs, signal }, async (visit) => {
        for (const event of own) await visit.handle(event, retry, event.position <= lettersLostThrough);
      }),
    );
    const failures = (await Promise.allSettled(visits)).flatMap((visit) =>
      visit.status === "rejected" ? [visit.reason] : [],
    );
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

  /** The index is written after the steps and before the checkpoint, so the visit that a crash repeats repairs it. */
  #visit(key: string, wait: Wait, work: (visit: Visit) => Promise<void>): Promise<void> {
    const run = async (): Promise<void> => {
      const visit = new Visit(this.#runnerOptions, await this.parts.histories.load(key, wait), wait);
      // After a fault of the handler's, too: its event may be skipped, and the commands that it left must go on.
      const fault = await work(visit).catch((error: unknown) =>
        error instanceof HandlerFault ? error : Promise.reject(error),
      );
      const at = wakeTime(visit.instance.step);
      await this.#index.set(key, { at, version: visit.instance.head.version }, wait);
      this.#scheduler.set(key, at);
      if (fault) throw new HandlerFault(fault.error, fault.personal || visit.instance.step.stateAt !== undefined);
    };
    // A turn begins when the one before it ends, and must not take on that one's trace.
    const context = captureContext();
    return new Promise((resolve, reject) =>
      this.#turns.push(key, () => context.runInAsyncScope(run).then(resolve, reject)),
    );
  }

  async #failed(key: string, thrown: unknown, attempts: number): Promise<Backoff> {
    const { rules, logger, backoff } = this.parts;
    const isOwn = thrown instanceof HandlerFault;
    const error = !isOwn
      ? thrown
      : thrown.personal || isPersonal(rules.source, new Set(rules.on.keys()))
        ? redactError(thrown.error)
        : thrown.error;
    const message = `A timer or command of ${aggregateName(rules.name, key)} failed (attempt ${attempts}), and is retried: ${messageOf(error)}`;
    const passes = thrown instanceof Superseded || passesByItself(thrown);
    logger[passes ? "debug" : "error"](message, { subscription: rules.name, key, error });
    const code = isContrailError(error) ? error.code : undefined;
    if (!passes) await this.posting.report(Object.assign(new Error(message), { code }), attempts);
    return passes ? STORAGE_BACKOFF : backoff;
  }

  #isOwn(key: string): boolean {
    return partitionOf(key, this.posting.registration.partitions) === this.posting.partition;
  }
}
