import type { SnapshotKey } from "@contrail-es/event";
import { messageOf, sharedController } from "@contrail-es/runtime";
import type { AggregateContext } from "../context.js";

const INTERVAL_MS = 10 * 60 * 1_000;
// A short-lived process must get some of the work done, but a large backlog must not hold up its end.
const CLOSING_MS = 2_000;

/** Removes the snapshots of code that no longer runs. It does so from time to time, after this code has written a snapshot. */
export class SnapshotCleanup {
  #dueAt = 0;

  constructor(
    private readonly own: Omit<SnapshotKey, "aggregateId">,
    private readonly context: AggregateContext,
  ) {}

  /** The promise never rejects. */
  runIfDue(): Promise<void> | undefined {
    return performance.now() < this.#dueAt ? undefined : this.#run();
  }

  async #run(): Promise<void> {
    const { snapshots, logger, timeoutMs, background } = this.context;
    const { aggregateType } = this.own;
    this.#dueAt = Infinity;
    const stop = sharedController();
    let timer: NodeJS.Timeout | undefined;
    const stopSoon = (): void => {
      timer = setTimeout(() => stop.abort(), Math.min(CLOSING_MS, timeoutMs / 2)).unref();
    };
    if (background.closing.aborted) stopSoon();
    else background.closing.addEventListener("abort", stopSoon);
    try {
      const count = await snapshots.collect(this.own, { timeoutMs, signal: stop.signal });
      if (count > 0) logger.info(`Removed ${count} snapshots of ${aggregateType} by older code.`, { aggregateType });
    } catch (error) {
      const message = `Old snapshots of ${aggregateType} were not removed, and that will be tried again. ${messageOf(error)}`;
      logger[background.closing.aborted ? "debug" : "warn"](message, { aggregateType, error });
    } finally {
      clearTimeout(timer);
      background.closing.removeEventListener("abort", stopSoon);
      this.#dueAt = performance.now() + INTERVAL_MS;
    }
  }
}
