import { type DeadlineEntry, DeadlineList } from "../async/deadline-list.js";
import { sharedController } from "../async/wait.js";
import { ContrailError } from "../errors/contrail-error.js";

/** Calls of every kind that one app, bus or cluster may have in flight. docs/reference/limits.md states it for users. */
export const MAX_CALLS_IN_FLIGHT = 150_000;

/** The error for a call on something that has been closed. */
export function closedError(): ContrailError {
  return new ContrailError("CLOSED", "The app is closed. Make a new one to go on.");
}

/** Counts the work in flight, so that closing can turn new work away and wait for the rest. */
export class InFlightTracker {
  /** The callers who wait in a queue. */
  readonly waiting = new DeadlineList<DeadlineEntry & { giveUp(cause: ContrailError): void }>();
  readonly #closing = sharedController();
  #active = 0;
  #drained: Promise<void> | undefined;
  #onDrained: (() => void) | undefined;

  /** Past `limit`, more work is refused. `what` names the work in the plural, for the error. */
  constructor(
    private readonly limit: number = Infinity,
    private readonly what = "calls",
  ) {}

  /** Aborts once closing has begun. */
  get closing(): AbortSignal {
    return this.#closing.signal;
  }

  /** Throws `CLOSED` once closing has begun. */
  check(): void {
    if (this.#drained) throw closedError();
  }

  enter(): void {
    this.check();
    if (this.#active >= this.limit) {
      const message = `${this.limit} ${this.what} of this app are in flight, which is the limit. Wait for some to finish.`;
      throw new ContrailError("LIMIT_EXCEEDED", message, { full: true });
    }
    this.#active++;
  }

  leave(): void {
    if (--this.#active === 0) this.#onDrained?.();
  }

  async run<T>(work: () => Promise<T>): Promise<T> {
    this.enter();
    try {
      return await work();
    } finally {
      this.leave();
    }
  }

  /** Gives up on the calls that still wait, so that none holds the process open. */
  abandon(): void {
    for (const call of this.waiting.all()) call.giveUp(closedError());
  }

  /** Resolves when nothing is in flight. */
  close(): Promise<void> {
    this.#drained ??= new Promise((resolve) => {
      this.#onDrained = resolve;
      if (this.#active === 0) resolve();
    });
    this.#closing.abort(closedError());
    return this.#drained;
  }
}
