import { DeadlineEntry } from "../async/deadline-list.js";
import { abortError, Deadline, type Wait } from "../async/wait.js";
import { ContrailError } from "../errors/contrail-error.js";
import type { InFlightTracker } from "./in-flight-tracker.js";

// Work that runs under the caller's deadline fails with a more exact error than a plain timeout, so the call expires a
// moment later than that work does.
const GRACE_MS = 50;

/** A caller who waits in a queue, and who is answered by its deadline whatever is ahead of it. */
export class PendingCall<T> extends DeadlineEntry {
  readonly promise: Promise<T>;
  readonly deadline: Deadline;
  settled = false;
  /** True while a write on this caller's behalf is on its way, when giving up no longer means that nothing happened. */
  inDoubt = false;
  #resolve!: (value: T) => void;
  #reject!: (error: unknown) => void;
  readonly #timedOut: () => ContrailError;
  readonly #tracker: InFlightTracker;

  constructor(tracker: InFlightTracker, wait: Wait, timedOut: () => ContrailError) {
    super();
    tracker.enter();
    this.#tracker = tracker;
    this.deadline = new Deadline(wait);
    this.promise = new Promise<T>((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
    this.#timedOut = timedOut;
    wait.signal?.addEventListener("abort", this);
    tracker.waiting.add(this, this.deadline.at + GRACE_MS);
  }

  expire(): void {
    this.giveUp(this.#timedOut());
  }

  /** Called when the caller's signal aborts. The call is its own listener, which saves a closure. */
  handleEvent(): void {
    this.giveUp(abortError(this.deadline.signal as AbortSignal));
  }

  /** Stops watching the deadline and the signal, for when the work that serves the call watches both itself. */
  disarm(): void {
    this.#tracker.waiting.remove(this);
    this.deadline.signal?.removeEventListener("abort", this);
  }

  resolve(value: T): void {
    if (this.#settle()) this.#resolve(value);
  }

  reject(error: unknown): void {
    if (this.#settle()) this.#reject(error);
  }

  giveUp(cause: ContrailError): void {
    this.reject(this.inDoubt ? outcomeUnknown(cause) : cause);
  }

  #settle(): boolean {
    if (this.settled) return false;
    this.settled = true;
    this.disarm();
    this.#tracker.leave();
    return true;
  }
}

/** The error for a write that was sent and never answered. */
export function outcomeUnknown(cause: Error): ContrailError {
  const advice = "Read to find out, or repeat the command with the same commandId.";
  const message = `The write was sent but not confirmed, so it may or may not be stored. ${advice} Cause: ${cause.message}`;
  return new ContrailError("OUTCOME_UNKNOWN", message, { cause });
}
