import { AsyncLocalStorage } from "node:async_hooks";
import { type Position, parsePosition } from "@contrail-es/event";
import {
  backoffMs,
  ContrailError,
  checkOptions,
  Deadline,
  messageOf,
  Notifier,
  sharedController,
  WAIT_OPTIONS,
  type WaitOptions,
  Watchdog,
  waitFrom,
  withoutContext,
} from "@contrail-es/runtime";
import { CallbackFailure } from "./callback-failure.js";
import type { FeedConsumerStatus } from "./consumer.js";
import { fetchPage } from "./fetch-page.js";
import type { ConsumerSettings } from "./options.js";

// Tells a handler that pauses or stops its own consumer, and so must not wait for itself.
const handling = new AsyncLocalStorage<object>();

/** Fetches, handles and saves, round after round. */
export class FeedLoop {
  readonly #changed = new Notifier();
  readonly #stopping = sharedController();
  /** Aborts at a pause or a stop, which cuts a request or a delay short. */
  #turn = sharedController();
  #activity: "working" | "resting" | "ended" = "working";
  #inHand: object | undefined;
  #loaded = false;
  #handled: Position | undefined;
  #saved: Position | undefined;
  #live = false;
  #failures = 0;
  #lastError: unknown;
  readonly #watchdog: Watchdog;
  /** Says which callback has not returned, while one is stuck. */
  #stuck: ContrailError | undefined;

  constructor(private readonly settings: ConsumerSettings) {
    this.#watchdog = new Watchdog(settings.logger, settings.timeoutMs);
    void withoutContext(() => this.#run());
  }

  status(): FeedConsumerStatus {
    const lastError = this.#stuck ?? this.#lastError;
    return { state: this.#state(), position: this.#handled, failures: this.#failures, lastError };
  }

  async waitFor(position: Position, options: WaitOptions): Promise<void> {
    parsePosition(position);
    const reached = (): boolean => (this.#handled ?? "") >= position;
    await this.#until("waitFor", options, () => reached() || this.#activity === "ended");
    if (!reached()) throw stopped();
  }

  async pause(options: WaitOptions): Promise<void> {
    const turn = this.#turn;
    turn.abort();
    if (!this.#isInsideHandler())
      await this.#until("pause", options, () => this.#activity !== "working" || this.#turn !== turn);
  }

  resume(): void {
    if (this.#stopping.signal.aborted) throw stopped();
    if (this.#turn.signal.aborted) this.#turn = sharedController();
    this.#changed.notify();
  }

  async stop(options: WaitOptions): Promise<void> {
    const first = !this.#stopping.signal.aborted;
    this.#stopping.abort();
    this.#turn.abort();
    this.#changed.notify();
    if (this.#isInsideHandler()) return;
    await this.#until("stop", options, () => this.#activity === "ended");
    if (!first || this.#saved === this.#handled) return;
    const message = `The feed consumer stopped, but could not save its offset, so some events will come again: ${messageOf(this.#lastError)}`;
    throw new ContrailError("UNAVAILABLE", message, { cause: this.#lastError });
  }

  #state(): FeedConsumerStatus["state"] {
    if (this.#stopping.signal.aborted) return "stopped";
    if (this.#turn.signal.aborted) return "paused";
    if (this.#failures > 0) return "retrying";
    return this.#live ? "live" : "catching-up";
  }

  #isInsideHandler(): boolean {
    return this.#inHand !== undefined && handling.getStore() === this.#inHand;
  }

  async #until(what: string, options: WaitOptions, done: () => boolean): Promise<void> {
    checkOptions(what, options, WAIT_OPTIONS);
    const deadline = new Deadline(waitFrom(options, this.settings.timeoutMs));
    while (!done()) {
      if (deadline.timeoutMs === 0) {
        const why = this.#failures > 0 ? ` Its last failure: ${messageOf(this.#lastError)}` : "";
        const busy = this.#inHand ? ", and onEvent has not returned" : "";
        throw new ContrailError("TIMEOUT", `${what} timed out. The feed consumer is ${this.#state()}${busy}.${why}`);
      }
      await this.#changed.next(deadline.signal, deadline.timeoutMs);
    }
  }

  async #run(): Promise<void> {
    const { pollMs, backoff } = this.settings;
    const delays = new Notifier();
    while (!this.#stopping.signal.aborted) {
      const { signal } = this.#turn;
      if (signal.aborted) {
        this.#become("resting");
        await this.#changed.next();
        continue;
      }
      this.#become("working");
      await this.#round(signal).catch((error: unknown) => this.#failed(error));
      // Also after a failure, so that a restart repeats only the event that failed.
      await this.#save();
      const delayMs = this.#failures > 0 ? backoffMs(backoff, this.#failures) : this.#live ? pollMs : 0;
      if (delayMs > 0) await delays.next(signal, delayMs).catch(() => {});
    }
    await this.#save();
    this.#watchdog.close();
    this.#become("ended");
  }

  async #round(signal: AbortSignal): Promise<void> {
    const { offsets, onEvent } = this.settings;
    if (!this.#loaded) {
      const offset = (await this.#call("offsets.load", () => offsets.load())) ?? undefined;
      if (offset !== undefined) parsePosition(offset, "What offsets.load() gives");
      [this.#handled, this.#saved, this.#loaded] = [offset, offset, true];
    }
    // While the offset cannot be saved, going on would only add to what a crash repeats.
    if (!(await this.#save()) || signal.aborted) return;
    const page = await fetchPage(this.settings, this.#handled, signal).catch((error: unknown) => {
      if (!signal.aborted) throw error;
    });
    if (!page) return;
    if (page.more) this.#live = false;
    for (const event of page.events) {
      if (signal.aborted) return;
      const { position } = event;
      const inHand = {};
      this.#inHand = inHand;
      try {
        await this.#call("onEvent", () =>
          handling.run(inHand, () => onEvent(event, { signal: this.#stopping.signal })),
        );
      } finally {
        this.#inHand = undefined;
      }
      this.#advance(position);
    }
    this.#live = !page.more;
    this.#advance(page.position);
  }

  /** Runs one of the user's callbacks, in no async context, and under the watchdog. */
  async #call<T>(name: string, callback: () => T): Promise<Awaited<T>> {
    try {
      const result = Promise.resolve(withoutContext(callback));
      const after = this.#handled ?? "the beginning";
      this.#watchdog.watch(result, {
        kind: "feed",
        name,
        describe: () => `The feed consumer's ${name}, called after ${after},`,
        onStuck: (message) => {
          this.#stuck = new ContrailError("TIMEOUT", message);
        },
      });
      return await result;
    } catch (error) {
      throw new CallbackFailure(name, error);
    } finally {
      this.#stuck = undefined;
    }
  }

  #advance(position: Position): void {
    [this.#handled, this.#failures, this.#lastError] = [position, 0, undefined];
    this.#changed.notify();
  }

  async #save(): Promise<boolean> {
    const offset = this.#handled;
    if (offset === undefined || offset === this.#saved) return true;
    try {
      await this.#call("offsets.save", () => this.settings.offsets.save(offset));
      this.#saved = offset;
      return true;
    } catch (error) {
      this.#failed(error);
      return false;
    }
  }

  #failed(failure: unknown): void {
    const error = failure instanceof CallbackFailure ? failure.cause : failure;
    this.#failures++;
    this.#lastError = error;
    this.settings.logger.warn(
      `The feed consumer failed after ${this.#handled ?? "the beginning"}: ${messageOf(failure)}`,
      { error },
    );
  }

  #become(activity: "working" | "resting" | "ended"): void {
    this.#activity = activity;
    this.#changed.notify();
  }
}

function stopped(): ContrailError {
  return new ContrailError("CLOSED", "The feed consumer is stopped. Start a new one to go on.");
}
