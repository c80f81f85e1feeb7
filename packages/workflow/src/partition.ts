import {
  aggregateName,
  type Backoff,
  type Commits,
  checkName,
  type ErrorCode,
  headPosition,
  isContrailError,
  KeyQueue,
  LIMITS,
  messageOf,
  parseCommit,
  type RecordedEvent,
  underTrace,
  type Wait,
} from "@contrail-es/event";
import {
  type HandlerContext,
  HandlerFault,
  isPersonal,
  ownKey,
  type PartitionTarget,
  type Posting,
  type ProgressOf,
  partitionOf,
  type Registry,
  Superseded,
  withheld,
} from "@contrail-es/projection";
import { Scheduler } from "./scheduler.js";
import { wakeTime } from "./step.js";
import { TimerIndex, type Wake } from "./timer-index.js";
import { type EngineParts, Visit } from "./visit.js";

// These pass without anyone's help, so their end should be noticed soon.
const PASSING: readonly ErrorCode[] = ["UNAVAILABLE", "OUTCOME_UNKNOWN", "VERSION_CONFLICT", "CLOSED", "ABORTED"];
const STORAGE_BACKOFF = { firstDelayMs: 50, maxDelayMs: 1_000 };

/** All that a workflow's partitions share. */
export interface PartitionParts extends Omit<EngineParts, "claim"> {
  readonly version: number;
  readonly registry: Registry;
  readonly progress: ProgressOf;
  readonly backoff: Backoff;
}

/** One partition of a workflow. Its instances work side by side, and each does one thing at a time. */
export class WorkflowPartition implements PartitionTarget {
  readonly #keys = new WeakMap<RecordedEvent, string>();
  readonly #turns = new KeyQueue<() => Promise<void>>((_key, waiting) => (waiting.shift() as () => Promise<void>)());
  readonly #commits: Commits;
  readonly #wait: Wait;
  readonly #index: TimerIndex;
  readonly #scheduler: Scheduler;

  constructor(
    private readonly parts: PartitionParts,
    private readonly posting: Posting,
  ) {
    const { commits, bucket, timeoutMs } = parts.registry.parts;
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
      wake: (key, now) => underTrace(undefined, () => this.#visit(key, this.#wait, (visit) => visit.wake(now))),
      failed: (key, error, attempts) => this.#failed(key, error, attempts),
    });
  }

  async open(wait: Wait): Promise<this> {
    const times = await this.#index.open(this.parts.version, () => this.#wakesInLog(wait), wait);
    for (const [key, at] of times) this.#scheduler.set(key, at);
    return this;
  }

  mayOwn(): boolean {
    return true;
  }

  owns(event: RecordedEvent): boolean {
    const { source, key: keyOf } = this.parts.rules;
    const key = keyOf(source.get(event.aggregateType)?.masked(event) ?? event);
    if (key === undefined) return false;
    checkName("What key returns", key, LIMITS.aggregateIdBytes);
    this.#keys.set(event, key);
    return this.#isOwn(key);
  }

  async handle(
    events: readonly RecordedEvent[],
    { signal }: HandlerContext,
    _checkpoint: unknown,
    again: boolean,
  ): Promise<undefined> {
    const byKey = new Map<string, RecordedEvent[]>();
    for (const event of events) {
      const key = this.#keys.get(event) as string;
      if (!byKey.get(key)?.push(event)) byKey.set(key, [event]);
    }
    const visits = Array.from(byKey, ([key, own]) =>
      this.#visit(key, { timeoutMs: this.#wait.timeoutMs, signal }, async (visit) => {
        for (const event of own) await visit.handle(event, again);
      }),
    );
    const failures = (await Promise.allSettled(visits)).flatMap((visit) =>
      visit.status === "rejected" ? [visit.reason] : [],
    );
    if (failures.length > 0) throw failures.find((error) => !(error instanceof HandlerFault)) ?? failures[0];
  }

  accompany(signal: AbortSignal): Promise<void> {
    return this.#scheduler.run(signal);
  }

  /** The index is written after the steps and before the checkpoint, so the visit that a crash repeats repairs it. */
  #visit(key: string, wait: Wait, work: (visit: Visit) => Promise<void>): Promise<void> {
    const run = async (): Promise<void> => {
      const visit = new Visit(
        { ...this.parts, claim: this.posting.claim },
        await this.parts.histories.load(key, wait),
        wait,
      );
      // After a fault of the handler's, too: its event may be skipped, and the commands that it left must go on.
      const fault = await work(visit).catch((error: unknown) =>
        error instanceof HandlerFault ? error : Promise.reject(error),
      );
      const at = wakeTime(visit.instance.step);
      await this.#index.set(key, { at, version: visit.instance.head.version }, wait);
      this.#scheduler.set(key, at);
      if (fault) throw fault;
    };
    return new Promise((resolve, reject) => this.#turns.push(key, () => run().then(resolve, reject)));
  }

  async #failed(key: string, thrown: unknown, attempts: number): Promise<Backoff> {
    const { rules, logger, backoff } = this.parts;
    const isOwn = thrown instanceof HandlerFault;
    const error = !isOwn
      ? thrown
      : isPersonal(rules.source, new Set(rules.on.keys()))
        ? withheld(thrown.error)
        : thrown.error;
    const message = `A timer or command of ${aggregateName(rules.name, key)} failed (attempt ${attempts}), and is retried: ${messageOf(error)}`;
    const passes = thrown instanceof Superseded || PASSING.some((code) => isContrailError(thrown, code));
    logger[passes ? "debug" : "error"](message, { subscription: rules.name, key, error });
    if (!passes) await this.posting.report(new Error(message), attempts);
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
