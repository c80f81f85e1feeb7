import type { Cause } from "@contrail-es/event";
import type { Claim } from "@contrail-es/leases";
import type { Release, Semaphore } from "@contrail-es/runtime";
import { type Clock, sleep, systemClock } from "@contrail-es/runtime";
import type { Metrics } from "@contrail-es/store";
import type { CompiledActivity } from "../definition/define-activity.js";
import { Attempt } from "./attempt.js";
import type { CallInput, OpenCall } from "./call-records.js";
import { afterStart, dueTime, isSpent } from "./open-calls.js";

// How long an activity has to answer its signal when its partition stops. A result in that time is still recorded.
const STOP_GRACE_MS = 1_000;
// How long a test's clock stands still for an attempt, in real time, before it moves on and may time the attempt out.
const CLOCK_GRACE_MS = 250;

/** An activity as one app runs it. */
export interface BoundActivity extends CompiledActivity {
  readonly semaphore: Semaphore;
}

/** Attempts that a step is about to record. */
export interface Reservation {
  /** The open calls, with those attempts counted. */
  readonly calls: readonly OpenCall[];
  readonly starting: readonly OpenCall[];
  /** Runs the attempts, once the step is stored. */
  start(readInput: (call: OpenCall, signal: AbortSignal) => Promise<CallInput>, cause: Cause): void;
  /** Gives the permits back, if the write failed. Should the step be in the log after all, its attempts do not count. */
  abandon(): void;
}

/** What a pool works with. */
export interface AttemptPoolOptions {
  readonly activities: ReadonlyMap<string, BoundActivity>;
  readonly clock: Clock;
  readonly claim: Claim;
  readonly metrics: Metrics | undefined;
  /** Has an instance see to its calls: an attempt has ended, or a permit has come. It never rejects. */
  attend(key: string): Promise<void>;
}

// A partition starts afresh after a storage fault. Results that it could not store last as long as its claim does.
const attemptsByClaim = new WeakMap<Claim, Map<string, Map<string, Attempt>>>();

/** The attempts of one partition that run in this process, have ended here, or wait for a permit. */
export class AttemptPool {
  /** By instance, and then by `attemptKey`. */
  readonly #attempts: Map<string, Map<string, Attempt>>;
  readonly #queued = new Map<string, () => void>();
  readonly #granted = new Map<string, Release>();
  readonly #attending = new Set<Promise<void>>();
  #isStopped = false;

  constructor(private readonly options: AttemptPoolOptions) {
    this.#attempts = attemptsByClaim.get(options.claim) ?? new Map();
    attemptsByClaim.set(options.claim, this.#attempts);
  }

  /** This process's attempt at a call, if it is the one that the log last recorded. */
  attemptAt(key: string, call: OpenCall): Attempt | undefined {
    return call.outcomeAt === undefined ? this.#attempts.get(key)?.get(attemptKey(call)) : undefined;
  }

  /** When an instance must be woken for its calls, unless an attempt or a permit does that first. */
  wakeTime(key: string, calls: readonly OpenCall[]): number | undefined {
    const timeOf = (call: OpenCall): number => {
      const attempt = this.attemptAt(key, call);
      if (attempt) return attempt.result ? 0 : Infinity;
      const activity = this.options.activities.get(call.activity);
      if (!activity) return 0;
      const waits = !call.cancelled && (this.#queued.has(call.id) || this.#granted.has(call.id));
      return waits ? Infinity : dueTime(call, activity.attempts);
    };
    const earliest = calls.reduce((at, call) => Math.min(at, timeOf(call)), Infinity);
    return earliest === Infinity ? undefined : earliest;
  }

  /** Takes a permit for each call that is due. The others that are due join the queue for one. */
  reserve(key: string, calls: readonly OpenCall[]): Reservation {
    const now = this.options.clock.now();
    const permits = new Map<OpenCall, Release>();
    const next = calls.map((call) => {
      const activity = this.options.activities.get(call.activity);
      if (!activity || this.#isStopped || call.outcomeAt !== undefined || this.attemptAt(key, call)) return call;
      if (isSpent(call, activity.attempts) || dueTime(call, activity.attempts) > now) return call;
      const release = this.#permitFor(key, call, activity.semaphore);
      if (!release) return call;
      const started = afterStart(call, now + activity.timeoutMs);
      permits.set(started, release);
      return started;
    });
    return {
      calls: next,
      starting: [...permits.keys()],
      start: (readInput, cause) => {
        for (const [call, release] of permits)
          this.#start(key, call, release, (signal) => readInput(call, signal), cause);
      },
      abandon: () => {
        for (const [call, release] of permits) {
          release();
          if (!this.attemptAt(key, call)) this.#add(key, call).end({ kind: "interrupted", hasEnded: true });
        }
      },
    };
  }

  /** Brings the attempts of an instance in line with its last step. */
  observe(key: string, calls: readonly OpenCall[]): void {
    const own = this.#attempts.get(key);
    if (!own) return;
    const current = new Map(calls.map((call) => [this.attemptAt(key, call), call]));
    for (const [id, attempt] of own) {
      const call = current.get(attempt);
      if (!attempt.result && (!call || call.cancelled)) attempt.cancel();
      if (!call) own.delete(id);
    }
    if (own.size === 0) this.#attempts.delete(key);
  }

  /** Starts no further attempt, interrupts those that run, and resolves once their instances have recorded that. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    for (const leave of this.#queued.values()) leave();
    const running = [...this.#attempts.values()].flatMap((own) => [...own.values()]).filter(({ result }) => !result);
    for (const attempt of running) attempt.interrupt();
    await atMost(STOP_GRACE_MS, Promise.all(running.map(({ ended }) => ended)));
    for (const attempt of running) attempt.end({ kind: "interrupted", hasEnded: false });
    while (this.#attending.size > 0) await Promise.all(this.#attending);
  }

  #permitFor(key: string, { id }: OpenCall, semaphore: Semaphore): Release | undefined {
    if (this.#queued.has(id)) return undefined;
    const permit = this.#granted.get(id) ?? semaphore.tryAcquire();
    this.#granted.delete(id);
    if (permit) return permit;
    const leave = semaphore.enqueue((release) => {
      this.#queued.delete(id);
      this.#granted.set(id, release);
      // If the instance has no more use for the permit, or cannot store a step, the next in the queue gets it.
      const passOn = (): void => {
        if (this.#granted.get(id) !== release) return;
        this.#granted.delete(id);
        release();
      };
      this.#track(this.options.attend(key).then(passOn));
    });
    this.#queued.set(id, leave);
    return undefined;
  }

  #start(
    key: string,
    call: OpenCall,
    release: Release,
    readInput: (signal: AbortSignal) => Promise<CallInput>,
    cause: Cause,
  ): void {
    const { clock, claim, metrics, attend } = this.options;
    const attempt = this.#add(key, call);
    const startedAt = performance.now();
    const recorded = attempt.ended.then(({ kind }) => {
      metrics?.recordAttempt(call.activity, kind, performance.now() - startedAt);
      cancelTimeout();
      release();
      return attend(key);
    });
    this.#track(recorded);
    const cancelTimeout = clock.alarm(Date.parse(call.deadline as string), () => {
      attempt.timeOut();
      return recorded;
    });
    if (this.#isStopped || !claim.held) attempt.end({ kind: "interrupted", hasEnded: true });
    else attempt.start(readInput, cause);
    if (clock === systemClock) return;
    // An alarm that is due at once holds a test's clock until the attempt has set the time of the next.
    const grace = atMost(CLOCK_GRACE_MS, attempt.ended);
    clock.alarm(clock.now(), () => grace.then(() => (attempt.result ? recorded : undefined)));
  }

  #add(key: string, call: OpenCall): Attempt {
    const attempt = new Attempt(this.options.activities.get(call.activity) as BoundActivity, call);
    this.#attempts.set(key, (this.#attempts.get(key) ?? new Map<string, Attempt>()).set(attemptKey(call), attempt));
    return attempt;
  }

  #track(work: Promise<void>): void {
    this.#attending.add(work);
    void work.then(() => this.#attending.delete(work));
  }
}

/** An attempt that does not count leaves its number to the next, so the deadline is needed to tell them apart. */
function attemptKey({ id, attempts, deadline }: OpenCall): string {
  return `${id} ${attempts} ${deadline}`;
}

async function atMost(ms: number, work: Promise<unknown>): Promise<void> {
  const done = new AbortController();
  void work.then(() => done.abort());
  await sleep(ms, done.signal).catch(() => {});
}
