import { Deadline, sleep, type Wait } from "./wait.js";

/** How the pause between attempts grows. */
export interface Backoff {
  readonly firstDelayMs: number;
  readonly maxDelayMs: number;
}

/** When to try again, and for how long. */
export interface RetryPolicy extends Backoff {
  /** Says whether this failure, of the attempt with this number (from 1), is worth another. */
  readonly when: (error: unknown, attempt: number) => boolean | Promise<boolean>;
  /** Counts the calls that are pausing under this policy. The more there are, the longer each pauses. */
  readonly crowd?: { size: number };
}

// Thousands of calls that each retry on a short timer would keep the event loop from ever reaching its sockets, and so
// from reconnecting. Each pausing call past the first 500 lengthens the pause, which holds any number of calls to a few
// thousand attempts a second.
const CALLS_WITHOUT_EXTRA_PAUSE = 500;
const EXTRA_MS_PER_CALL = 0.5;

/** The pause after the attempt with this number: it doubles, and is jittered so that competing callers drift apart. */
export function backoffMs({ firstDelayMs, maxDelayMs }: Backoff, attempt: number, random = Math.random()): number {
  const ceiling = Math.min(maxDelayMs, firstDelayMs * 2 ** Math.min(attempt - 1, 40));
  return ceiling * (0.25 + 0.75 * random);
}

/**
 * The pauses of a loop that does more than repeat one call, and so cannot use `retry`: it decides again after a
 * conflict, or runs for as long as its process does.
 */
export class Pauses {
  /** The failures since the last `reset`. */
  failures = 0;

  constructor(private readonly backoff: Backoff) {}

  reset(): void {
    this.failures = 0;
  }

  /** Counts a failure, and gives the length of the pause that should follow it. */
  nextMs(): number {
    return backoffMs(this.backoff, ++this.failures);
  }

  /** Counts a failure and pauses. Gives false at once if the deadline would pass meanwhile, and throws if it is aborted. */
  async within(deadline: Deadline, extraMs = 0): Promise<boolean> {
    const ms = this.nextMs() + extraMs;
    if (ms >= deadline.at - performance.now()) return false;
    await sleep(ms, deadline.signal);
    return true;
  }

  /** Counts a failure and pauses, or returns early if `stop` aborts. */
  unlessStopped(stop: AbortSignal | undefined): Promise<void> {
    return sleep(this.nextMs(), stop).catch(() => {});
  }
}

/** Runs `work` until it succeeds. When the policy or the time says stop, throws its last error. */
export async function retry<T>(work: (attempt: number) => Promise<T>, policy: RetryPolicy, wait: Wait): Promise<T> {
  const [deadline, pauses] = [new Deadline(wait), new Pauses(policy)];
  const { crowd = { size: 0 } } = policy;
  for (let attempt = 1; ; attempt++) {
    try {
      return await work(attempt);
    } catch (error) {
      if (!(await policy.when(error, attempt))) throw error;
      const extraMs = Math.max(0, crowd.size++ - CALLS_WITHOUT_EXTRA_PAUSE) * EXTRA_MS_PER_CALL;
      if (!(await pauses.within(deadline, extraMs).finally(() => crowd.size--))) throw error;
    }
  }
}
