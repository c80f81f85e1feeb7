import { aggregateName, type Key, type KeyValue, type RecordedEvent } from "@contrail-es/event";
import {
  type Backoff,
  captureContext,
  checkName,
  type ErrorCode,
  isContrailError,
  KeyQueue,
  LIMITS,
  messageOf,
  type Wait,
} from "@contrail-es/runtime";
import { type Commits, headPosition, parseCommit } from "@contrail-es/store";
import {
  checkNotPromise,
  type HandlerContext,
  HandlerFault,
  isPersonal,
  type LetterRetry,
  lettersKey,
  markFor,
  ownKey,
  type PartitionAssignment,
  type PartitionSink,
  type PendingCheckpoint,
  type ProgressOf,
  partitionOf,
  positionBefore,
  type RoutedEvent,
  redactError,
  Superseded,
  type VerifiedPosition,
} from "@contrail-es/subscription";
import { type EngineParts, Visit } from "./instances/instance-runner.js";
import { type StepProgress, wakeTime } from "./instances/step.js";
import { idOf } from "./resuming/resume-from-history.js";
import { TimerIndex, type Wake } from "./timers/timer-index.js";
import { Scheduler } from "./timers/timer-scheduler.js";

// These pass without anyone's help, so their end should be noticed soon.
const PASSING: readonly ErrorCode[] = ["UNAVAILABLE", "OUTCOME_UNKNOWN", "VERSION_CONFLICT", "CLOSED", "ABORTED"];
const STORAGE_BACKOFF = { firstDelayMs: 50, maxDelayMs: 1_000 };

/** All that a workflow's partitions share. */
export interface PartitionParts extends Omit<EngineParts, "claim" | "watch" | "progress"> {
  readonly version: number;
  readonly commits: Commits;
  readonly bucket: KeyValue;
  readonly timeoutMs: number;
  readonly progress: ProgressOf;
  readonly backoff: Backoff;
}

/** One partition of a workflow. Its instances work side by side, and each does one thing at a time. */
export class WorkflowPartition implements PartitionSink<string> {
  readonly #turns = new KeyQueue<() => Promise<void>>((_key, waiting) => (waiting.shift() as () => Promise<void>)());
  readonly #commits: Commits;
  readonly #wait: Wait;
  readonly #index: TimerIndex;
  readonly #scheduler: Scheduler;
  // Dead letters are lost with the checkpoints, so a workflow that resumes must go back to before the first of them.
  #beforeLetters: VerifiedPosition | undefined;
  #firstLetter: Key | undefined;

  constructor(
    private readonly parts: PartitionParts,
    private readonly posting: PartitionAssignment,
  ) {
    const { commits, bucket, timeoutMs } = parts;
    const { registration, partition, claim } = posting;
    this.#commits = commits;
    this.#wait = { timeoutMs, signal: claim.signal };
    this.#index = new TimerIndex(bucket, ownKey(parts.rules.name, registration.build, partition));
    this.#scheduler = new Scheduler({
      clock: parts.clock,
      async catchUp(signal) {
        const head = await headPosition(commits, { timeoutMs, signal });
        // Giving up would mean starting again with a later head, which a busy partition might never reach in time.
        await parts.progress.waitFor(head, { timeoutMs: Infinity, signal }, () => partition);
      },
      wake: (key, now) => this.#visit(key, this.#wait, (visit) => visit.wake(now)),
      failed: (key, error, attempts) => this.#failed(key, error, attempts),
    });
  }

  async open(wait: Wait): Promise<this> {
    await this.#findFirstLetter(wait);
    const times = await this.#index.open(this.parts.version, () => this.#wakesInLog(wait), wait);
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
    this.#beforeLetters ??= this.posting.reached();
  }

  /** Notices that the first dead letter was retried or discarded, so that a workflow that resumes does not go back for it. */
  async verify(wait: Wait): Promise<void> {
    if (!this.#beforeLetters) return;
    if (this.#firstLetter && (await this.parts.bucket.get(this.#firstLetter, wait))) return;
    await this.#findFirstLetter(wait);
  }

  runInBackground(signal: AbortSignal): Promise<void> {
    return this.#scheduler.run(signal);
  }

  async #findFirstLetter(wait: Wait): Promise<void> {
    const { registration, partition, reached } = this.posting;
    const prefix = lettersKey(this.parts.rules.name, registration);
    const ids = (await this.parts.bucket.keys(prefix, wait)).map((key) => key.at(-1) as string);
    const positionIn = (id: string): string => id.split(".")[0] as string;
    // Letters outlive a reset, even one onto another log. To go back before it would handle what it passed over.
    const first = ids
      .filter((id) => id.endsWith(`.${partition}`) && positionIn(id) > registration.start.position)
      .sort()[0];
    const parked = first === undefined ? undefined : positionIn(first);
    const isPassed = parked !== undefined && parked <= reached().position;
    this.#beforeLetters = isPassed ? await markFor(this.#commits, { after: positionBefore(parked) }, wait) : undefined;
    this.#firstLetter = first === undefined ? undefined : [...prefix, first];
  }

  /** The index is written after the steps and before the checkpoint, so the visit that a crash repeats repairs it. */
  #visit(key: string, wait: Wait, work: (visit: Visit) => Promise<void>): Promise<void> {
    const run = async (): Promise<void> => {
      const { claim, watch } = this.posting;
      const parts = { ...this.parts, claim, watch, progress: () => this.#progress() };
      const visit = new Visit(parts, await this.parts.histories.load(key, wait), wait);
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

  #progress(): StepProgress | undefined {
    const { registration, partition, reached } = this.posting;
    const { partitions } = registration;
    const [origin, start] = [idOf(registration.origin ?? registration.start), idOf(registration.start)];
    const after = idOf(this.#beforeLetters ?? reached());
    if (origin === undefined || start === undefined || after === undefined) return undefined;
    const parked = this.#beforeLetters !== undefined || reached().position < (registration.lettersLostThrough ?? "");
    return {
      origin,
      ...(start !== origin && { start }),
      after,
      ...(parked && { parked }),
      ...(partitions > 1 && { partition, partitions }),
    };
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
    const passes = thrown instanceof Superseded || PASSING.some((code) => isContrailError(thrown, code));
    logger[passes ? "debug" : "error"](message, { subscription: rules.name, key, error });
    const code = isContrailError(error) ? error.code : undefined;
    if (!passes) await this.posting.report(Object.assign(new Error(message), { code }), attempts);
    return passes ? STORAGE_BACKOFF : backoff;
  }

  async #wakesInLog(wait: Wait): Promise<Map<string, Wake>> {
    const { log } = this.#commits;
    const { rules, histories } = this.parts;
    const wakes = new Map<string, Wake>();
    for await (const entries of log.scan({ after: 0, through: await log.lastSequence(wait) }, wait)) {
      for (const entry of entries) {
        if (entry.aggregateType !== rules.type || !this.#isOwn(entry.aggregateId)) continue;
        const commit = parseCommit(entry);
        const at = wakeTime(histories.stepIn(commit));
        if (at === undefined) wakes.delete(entry.aggregateId);
        else wakes.set(entry.aggregateId, { at, version: commit.version });
      }
      await new Promise(setImmediate);
    }
    return wakes;
  }

  #isOwn(key: string): boolean {
    return partitionOf(key, this.posting.registration.partitions) === this.posting.partition;
  }
}
