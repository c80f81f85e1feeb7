import { setImmediate } from "node:timers/promises";
import type { Claim, Leases } from "@contrail-es/leases";
import {
  backoffMs,
  type Clock,
  ContrailError,
  describeWithoutMessage,
  isOutage,
  type Logger,
  messageOf,
  retry,
  type Wait,
  type Watchdog,
  withoutContext,
} from "@contrail-es/runtime";
import type { ScheduleDefinition } from "../definition.js";
import {
  applyMissed,
  type Change,
  endOccurrence,
  failAttempt,
  interruptAttempt,
  startAttempt,
} from "../progress/changes.js";
import type { ErrorMessages } from "../progress/error-messages.js";
import {
  type CurrentOccurrence,
  nextAttemptAt,
  nextQueuedAt,
  nextWorkAt,
  occurrenceId,
  type Progress,
} from "../progress/progress.js";
import type { ProgressStore, Update } from "../progress/progress-store.js";
import type { Occurrence } from "../schedule.js";
import { Attempt, type AttemptOutcome } from "./attempt.js";
import { type Presence, roleOf } from "./presence.js";

/** An alarm that rings this late shows that the machine slept or its clock jumped, which counts as being down. */
const LATE_ALARM_MS = 60_000;
const MAX_POLL_MS = 1_000;
/** A schedule that only waits for its next occurrence reads its progress at one poll in this many. */
const IDLE_POLLS = 10;

/** What the schedules of an app share. */
export interface RunnerServices {
  readonly store: ProgressStore;
  readonly messages: ErrorMessages;
  readonly clock: Clock;
  readonly logger: Logger;
  readonly watchdog: Watchdog;
  readonly timeoutMs: number;
  readonly leaseMs: number;
}

/**
 * Runs one schedule in this process. Every process sets an alarm for the next attempt, and the one that gets the claim
 * makes it. All the work is done inside the alarm, so that `manualClock` can wait for it.
 */
export class ScheduleRunner {
  readonly #wait: Wait;
  #alarm: { readonly at: number; cancel(): void } | undefined;
  #working: Promise<void> | undefined;
  #attempt: Attempt | undefined;
  #stopped: ContrailError | undefined;
  #stopWatching = (): void => {};
  #reads = 0;
  /** Reads up to this one are out of date. */
  #lastFollowedRead = 0;
  #pollsToSkip = 0;
  #isPolling = false;
  #lastReport: string | undefined;

  constructor(
    private readonly definition: ScheduleDefinition,
    private readonly handler: (occurrence: Occurrence) => unknown,
    private readonly leases: Leases,
    private readonly presence: Presence,
    private readonly services: RunnerServices,
  ) {
    this.#wait = { timeoutMs: services.timeoutMs };
  }

  start(progress: Progress | undefined): void {
    const pollMs = Math.min(MAX_POLL_MS, this.services.leaseMs / 4);
    const timer = withoutContext(() => setInterval(() => void this.#poll(), pollMs).unref());
    // So that a new lease is noticed when it is taken, and not only when the next occurrence is due.
    const unwatch = this.leases.onChange(() => void this.#guarded(async () => this.presence.upSince()));
    this.#stopWatching = () => {
      clearInterval(timer);
      unwatch();
    };
    this.#follow(progress);
  }

  /** Reads the stored progress, which another process may have changed, and sets the alarm by it. It never rejects. */
  refresh(): Promise<void> {
    return this.#guarded(async () => {
      const { name } = this.definition;
      const { store } = this.services;
      const [read, attempt] = [++this.#reads, this.#attempt];
      const progress = await store.read(name, this.#wait);
      if (attempt && progress?.current?.token !== attempt.token)
        attempt.revoke(new ContrailError("ABORTED", "The occurrence was discarded, or another process has taken it."));
      else if (attempt && this.#decideQueued(progress, attempt))
        await store.update(name, (stored) => this.#decideQueued(stored, attempt), this.#wait);
      if (read <= this.#lastFollowedRead || this.#working) return;
      this.#lastFollowedRead = read;
      this.#follow(progress);
    });
  }

  /** Begins no more attempts, and resolves once the running one has ended and is recorded. */
  async stop(reason: ContrailError): Promise<void> {
    this.#stopped ??= reason;
    this.#setAlarm(undefined);
    this.#attempt?.interrupt(reason);
    await this.#working;
    this.#stopWatching();
  }

  /** Gives up on a handler that has outlasted the app. */
  abandon(reason: ContrailError): void {
    this.#attempt?.revoke(reason);
    this.#stopWatching();
  }

  async #poll(): Promise<void> {
    if (this.#isPolling || this.#pollsToSkip-- > 0) return;
    this.#isPolling = true;
    await this.refresh();
    this.#isPolling = false;
  }

  #follow(progress: Progress | undefined): void {
    const { name, stored } = this.definition;
    const at = progress && nextWorkAt(progress);
    const isMine = progress?.version === stored.version;
    this.#pollsToSkip = at !== undefined && !progress?.current ? IDLE_POLLS - 1 : 0;
    this.#setAlarm(isMine ? at : undefined);
    if (!progress) {
      this.#report("error", `The schedule ${name} was dropped, and no longer runs. Register it again.`);
    } else if (isMine || this.presence.others(progress.version).length > 0) {
      this.#lastReport = undefined;
    } else if (at !== undefined && at <= this.services.clock.now()) {
      const why = `no process has its version ${progress.version}, and this one has ${stored.version}`;
      this.#report(
        "error",
        `The schedule ${name} is due, but ${why}. To roll back, give the old code a higher version.`,
      );
    }
  }

  #setAlarm(wanted: number | undefined): void {
    const at = this.#stopped ? undefined : wanted;
    if (at === this.#alarm?.at) return;
    this.#alarm?.cancel();
    this.#alarm = undefined;
    if (at === undefined) return;
    const { clock } = this.services;
    const expectedAt = Math.max(at, clock.now());
    const ring = (): Promise<void> => {
      this.#alarm = undefined;
      this.#working ??= withoutContext(() => this.#work(expectedAt));
      return this.#working;
    };
    this.#alarm = { at, cancel: withoutContext(() => clock.alarm(at, ring)) };
  }

  /** Makes all the attempts that are due. If it cannot, it sets no alarm, and the next poll tries again. */
  async #work(expectedAt: number): Promise<void> {
    const { name } = this.definition;
    const { store, clock } = this.services;
    this.#pollsToSkip = 0;
    // Lets `#working` be set, and `#setAlarm` return, even if the user's clock rings at once.
    await undefined;
    await this.#guarded(async () => {
      try {
        if (clock.now() - expectedAt > LATE_ALARM_MS) this.presence.noteBreak();
        if (this.#isDue(await store.read(name, this.#wait)) && !(await this.#runDue())) return;
      } finally {
        this.#working = undefined;
        this.#lastFollowedRead = this.#reads;
      }
      await this.refresh();
    });
  }

  #isDue(progress: Progress | undefined, now = this.services.clock.now()): progress is Progress {
    if (this.#stopped || progress?.version !== this.definition.stored.version) return false;
    return (nextWorkAt(progress) ?? Infinity) <= now;
  }

  /** Gives false if something is due that this process must leave to another. */
  async #runDue(): Promise<boolean> {
    const { name } = this.definition;
    const claim = await this.leases.claim(roleOf(name));
    if (!claim) return false;
    try {
      while (claim.held) {
        const { before, after } = await this.services.store.update(
          name,
          (progress, version) => (claim.held ? this.#decideStart(progress, version) : undefined),
          this.#wait,
        );
        if (after === before) return !this.#isDue(after);
        this.#logMissed({ before, after });
        if (after?.current?.token !== undefined) await this.#makeAttempt(after.current, after.current.token, claim);
        // In memory nothing else here yields, and a long backlog must not starve the lease's renewals.
        await setImmediate();
      }
      return false;
    } finally {
      await claim.release();
    }
  }

  #decideStart(stored: Progress | undefined, token: number): Change | undefined {
    const upSince = this.presence.upSince();
    const now = this.services.clock.now();
    if (upSince === undefined || !this.#isDue(stored, now)) return undefined;
    const progress = applyMissed(stored, upSince, now);
    // What this process missed, one that has been up for longer may not have. That one decides, or its lease runs out.
    const hasMissed = progress.skipped.length > stored.skipped.length;
    if (hasMissed && this.presence.others(stored.version).some((other) => other.upSince < upSince)) return undefined;
    const at = nextAttemptAt(progress) ?? Infinity;
    if (at <= now) return startAttempt(progress, at, token, now);
    if (progress.current) return { type: "Queued", progress };
    return { type: "Missed", progress: { ...progress, through: progress.owedThrough, skipped: [] } };
  }

  async #makeAttempt(current: CurrentOccurrence, token: number, claim: Claim): Promise<void> {
    const { name, timeoutMs } = this.definition;
    const { dueAt, attempts } = current;
    if (!claim.held) return;
    const describe = (): string => `The handler of the schedule ${name}, whose attempt is over,`;
    this.#attempt = new Attempt({
      name,
      handler: this.handler,
      occurrence: { id: occurrenceId(name, dueAt), dueAt: new Date(dueAt), attempt: attempts, token },
      claim,
      timeoutMs,
      graceMs: this.services.timeoutMs,
      onAbandoned: (running) => this.services.watchdog.watch(running, { kind: "schedule", name, describe }),
    });
    const outcome: AttemptOutcome = this.#stopped ? { kind: "interrupted" } : await this.#attempt.run();
    this.#attempt = undefined;
    if ("error" in outcome) await this.#reportFailure(current, outcome.error);
    // To give up on this write would repeat the occurrence, so it is tried for as long as the claim is held.
    const when = (error: unknown): boolean => claim.held && !this.#stopped && isOutage(error);
    const update = await retry(
      () =>
        this.services.store.update(name, (progress) => this.#decideEnd(progress, token, outcome, claim), this.#wait),
      { firstDelayMs: 100, maxDelayMs: 1_000, when },
      { timeoutMs: Infinity },
    );
    this.#logMissed(update);
  }

  /** Notes what has fallen due during an attempt, in case this process dies before the attempt ends. */
  #decideQueued(stored: Progress | undefined, { token }: Attempt): Change | undefined {
    const upSince = this.presence.upSince();
    const now = this.services.clock.now();
    if (upSince === undefined || stored?.current?.token !== token) return undefined;
    if ((nextQueuedAt(stored) ?? Infinity) > now) return undefined;
    const progress = applyMissed(stored, upSince, now);
    // After a pause or a lost lease, the end of the attempt decides what was missed, and logs it.
    return progress.skipped.length > stored.skipped.length ? undefined : { type: "Queued", progress };
  }

  #decideEnd(stored: Progress | undefined, token: number, outcome: AttemptOutcome, claim: Claim): Change | undefined {
    // The token fences a former owner: once another attempt has begun, this one's outcome changes nothing.
    if (stored?.current?.token !== token) return undefined;
    const { current } = stored;
    const upSince = this.presence.upSince();
    const now = this.services.clock.now();
    const progress = claim.held && upSince !== undefined ? applyMissed(stored, upSince, now) : stored;
    if (outcome.kind === "succeeded") return endOccurrence(progress, current, "succeeded", now);
    if (!("error" in outcome)) return claim.held ? interruptAttempt(progress, current) : undefined;
    const summary =
      outcome.kind === "timedOut"
        ? outcome.error.message
        : `The handler threw ${describeWithoutMessage(outcome.error)}.`;
    // Only one process retries, so the pause needs no jitter.
    const pauseMs = backoffMs(this.definition.backoff, current.attempts, 1);
    return failAttempt(progress, current, { summary, now, pauseMs });
  }

  async #reportFailure({ dueAt, attempts: attempt }: CurrentOccurrence, error: unknown): Promise<void> {
    const { name } = this.definition;
    const { logger, messages } = this.services;
    const what = `The schedule ${name} failed at its occurrence of ${new Date(dueAt).toISOString()} (attempt ${attempt})`;
    const facts = { schedule: name, id: occurrenceId(name, dueAt), attempt, error };
    logger.error(`${what}, and is stuck until a retry succeeds: ${messageOf(error)}`, facts);
    // Without the message, the status shows the summary from the log.
    await messages.put(name, { dueAt, attempt }, messageOf(error), this.#wait).catch(() => {});
  }

  #logMissed({ before, after }: Update): void {
    if (!before || !after || before === after) return;
    const { name } = this.definition;
    const now = after.owedThrough;
    const span = applyMissed(before, this.presence.upSince() ?? now, now).skipped[before.skipped.length];
    if (!span) return;
    const [from, to] = span.map((at) => new Date(at).toISOString());
    const message = `The schedule ${name} skips what it missed after ${from} and up to ${to}, as missed is "${after.missed}".`;
    this.services.logger.warn(message, { schedule: name });
  }

  async #guarded(work: () => Promise<unknown>): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (this.#stopped) return;
      const message = `The schedule ${this.definition.name} cannot go on, and will try again. ${messageOf(error)}`;
      this.#report(isOutage(error) ? "warn" : "error", message, error);
    }
  }

  /** Logs a condition once, however often a poll finds it. */
  #report(level: "warn" | "error", message: string, error?: unknown): void {
    if (message !== this.#lastReport) this.services.logger[level](message, { schedule: this.definition.name, error });
    this.#lastReport = message;
  }
}
