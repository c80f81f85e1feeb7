import { aggregateName } from "@contrail-es/event";
import { ContrailError, Deadline, isTransient, Notifier, Pauses, type Wait } from "@contrail-es/runtime";
import type { Commits } from "@contrail-es/store";
import { lastStep } from "../instances/read-step.js";
import { hasWorkInHand } from "../instances/step.js";

const POLLING = { firstDelayMs: 50, maxDelayMs: 500 };
// However many callers wait, together they read the log about 1,000 times a second at most.
const PAUSE_MS_PER_WAITER = 1;

/** The status of an instance that has finished. */
export type FinalStatus = "ended" | "cancelled";

/**
 * Waits for a workflow's instances to finish. A partition in this process says so at once. For an instance that runs
 * elsewhere, it reads the last step now and then, which takes no consumer and no read of the whole log.
 */
export class FinishWaiters {
  readonly #waiting = new Map<string, Set<(status: FinalStatus) => void>>();

  constructor(
    private readonly name: string,
    private readonly commits: Commits,
    private readonly closing: AbortSignal,
    private readonly timeoutMs: number,
  ) {}

  /** Says that an instance has finished. */
  readonly notify = (key: string, status: FinalStatus): void => {
    for (const onFinished of this.#waiting.get(key) ?? []) onFinished(status);
  };

  /** Resolves once the instance has a final status, and neither commands to send nor open calls. It outlasts outages. */
  async untilFinished(key: string, callWait: Wait): Promise<FinalStatus> {
    const deadline = new Deadline(callWait);
    const notifier = new Notifier();
    let finished: FinalStatus | undefined;
    const wake = (): void => notifier.notify();
    const onFinished = (status: FinalStatus): void => {
      finished = status;
      wake();
    };
    const own = (this.#waiting.get(key) ?? new Set<typeof onFinished>()).add(onFinished);
    this.#waiting.set(key, own);
    this.closing.addEventListener("abort", wake);
    try {
      const pauses = new Pauses(POLLING);
      for (let isFirst = true; ; isFirst = false) {
        this.closing.throwIfAborted();
        const wait = { timeoutMs: Math.min(this.timeoutMs, deadline.timeoutMs), signal: callWait.signal };
        // At first the instance has often not begun. If it is missing because it is damaged, the next read says so.
        const step = await lastStep(this.commits, this.name, key, wait, isFirst).catch((error: unknown) =>
          isTransient(error) && !callWait.signal?.aborted ? undefined : Promise.reject(error),
        );
        if (step?.status && !hasWorkInHand(step)) return step.status;
        const pauseMs = pauses.nextMs() + this.#waiting.size * PAUSE_MS_PER_WAITER;
        if (!finished && !this.closing.aborted)
          await notifier.next(callWait.signal, Math.min(pauseMs, deadline.timeoutMs));
        if (finished) return finished;
        if (deadline.timeoutMs === 0)
          throw new ContrailError("TIMEOUT", `${aggregateName(this.name, key)} has not finished in time.`);
      }
    } finally {
      this.closing.removeEventListener("abort", wake);
      own.delete(onFinished);
      if (own.size === 0) this.#waiting.delete(key);
    }
  }
}
