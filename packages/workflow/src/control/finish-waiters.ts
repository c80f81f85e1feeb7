import { aggregateName } from "@contrail-es/event";
import { ContrailError, Deadline, isTransient, Notifier, Pauses, type Wait } from "@contrail-es/runtime";
import type { Commits } from "@contrail-es/store";
import { lastStep } from "../instances/read-step.js";
import { hasWorkInHand } from "../instances/step.js";

const POLLING = { firstDelayMs: 50, maxDelayMs: 500 };
// However many callers wait, together they read the log about 1,000 times a second at most.
const PAUSE_MS_PER_WAITER = 1;

/**
 * Waits for a workflow's instances to finish. A partition in this process says so at once. For an instance that runs
 * elsewhere, it reads the last step now and then, which takes no consumer and no read of the whole log.
 */
export class FinishWaiters {
  readonly #waiting = new Map<string, Set<() => void>>();

  constructor(
    private readonly name: string,
    private readonly commits: Commits,
    private readonly closing: AbortSignal,
    private readonly timeoutMs: number,
  ) {}

  /** Says that an instance may have finished. */
  readonly notify = (key: string): void => {
    for (const wake of this.#waiting.get(key) ?? []) wake();
  };

  /** Resolves once the instance has a final status, and neither commands to send nor open calls. It outlasts outages. */
  async untilFinished(key: string, callWait: Wait): Promise<"ended" | "cancelled"> {
    const deadline = new Deadline(callWait);
    const notifier = new Notifier();
    let isStale = false;
    const wake = (): void => {
      isStale = true;
      notifier.notify();
    };
    const own = (this.#waiting.get(key) ?? new Set<() => void>()).add(wake);
    this.#waiting.set(key, own);
    this.closing.addEventListener("abort", wake);
    try {
      for (const pauses = new Pauses(POLLING); ; ) {
        this.closing.throwIfAborted();
        isStale = false;
        const wait = { timeoutMs: Math.min(this.timeoutMs, deadline.timeoutMs), signal: callWait.signal };
        const step = await lastStep(this.commits, this.name, key, wait).catch((error: unknown) =>
          isTransient(error) && !callWait.signal?.aborted ? undefined : Promise.reject(error),
        );
        if (step?.status && !hasWorkInHand(step)) return step.status;
        const pauseMs = pauses.nextMs() + this.#waiting.size * PAUSE_MS_PER_WAITER;
        if (!isStale) await notifier.next(callWait.signal, Math.min(pauseMs, deadline.timeoutMs));
        if (deadline.timeoutMs === 0)
          throw new ContrailError("TIMEOUT", `${aggregateName(this.name, key)} has not finished in time.`);
      }
    } finally {
      this.closing.removeEventListener("abort", wake);
      own.delete(wake);
      if (own.size === 0) this.#waiting.delete(key);
    }
  }
}
