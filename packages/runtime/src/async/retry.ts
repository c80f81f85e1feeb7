import { sleep, type Wait } from "./wait.js";

/** How the pause between attempts grows. */
export interface Backoff {
  readonly firstDelayMs: number;
  readonly maxDelayMs: number;
}

/** When to try again, and for how long. */
export interface RetryPolicy extends Backoff {
  /** Says whether this failure, of the attempt with this number (from 1), is worth another. */
  readonly when: (error: unknown, attempt: number) => boolean | Promise<boolean>;
  /** Counts those who pause under this policy. The more there are, the longer each pauses. */
  readonly crowd?: { size: number };
}

// Thousands who each retry on their own short timer would keep the event loop from ever reaching its sockets, and so
// from reconnecting. These hold a crowd of any size to a few thousand attempts a second.
const SMALL_CROWD = 500;
const MS_PER_MEMBER = 0.5;

/** The pause after the attempt with this number: it doubles, and is jittered so that rivals drift apart. */
export function backoffMs({ firstDelayMs, maxDelayMs }: Backoff, attempt: number, random = Math.random()): number {
  const ceiling = Math.min(maxDelayMs, firstDelayMs * 2 ** Math.min(attempt - 1, 40));
  return ceiling * (0.25 + 0.75 * random);
}

/** Runs `work` until it succeeds. When the policy or the time says stop, throws its last error. */
export async function retry<T>(work: (attempt: number) => Promise<T>, policy: RetryPolicy, wait: Wait): Promise<T> {
  const end = performance.now() + wait.timeoutMs;
  for (let attempt = 1; ; attempt++) {
    try {
      return await work(attempt);
    } catch (error) {
      if (!(await policy.when(error, attempt))) throw error;
      const { crowd = { size: 0 } } = policy;
      const pause = backoffMs(policy, attempt) + Math.max(0, crowd.size - SMALL_CROWD) * MS_PER_MEMBER;
      if (performance.now() + pause >= end) throw error;
      crowd.size++;
      await sleep(pause, wait.signal).finally(() => crowd.size--);
    }
  }
}
