import { type Position, parsePosition } from "@contrail-es/event/portable";
import {
  backoffMs,
  ContrailError,
  checkOptions,
  createCallStorage,
  Deadline,
  messageOf,
  Notifier,
  sharedController,
  sleep,
  WAIT_OPTIONS,
  type WaitOptions,
  waitFrom,
  withoutContext,
} from "@contrail-es/runtime/portable";
import { CallbackFailure } from "./callback-failure.js";
import { fetchPage } from "./fetch-page.js";
import type { ConsumerSettings } from "./options.js";
import type { FeedConsumerStatus } from "./status.js";

// Shows whether `pause` or `stop` was called from inside `onEvent`, which must not wait for itself.
const handling = /* @__PURE__ */ createCallStorage();

/** Fetches, handles and saves, round after round. */
export class FeedLoop {
  readonly #changed = new Notifier();
  readonly #stopping = sharedController();
  /** Aborts at a pause or a stop, which cuts a request or a delay short. */
  #interrupt = sharedController();
  #activity: "working" | "paused" | "ended" = "working";
  /** Identifies the call of `onEvent` that is running, if any. */
  #currentCall: object | undefined;
  #loaded = false;
  #handled: Position | undefined;
  #saved: Position | undefined;
  #live = false;
  /** The failures since the last progress. */
  #failures = 0;
  #lastError: unknown;
  /** Says which callback has not returned, while one is stuck. */
  #stuck: ContrailError | undefined;

  constructor(private readonly settings: ConsumerSettings) {
    void withoutContext(() => this.#run());
  }

  status(): FeedConsumerStatus {
    const lastError = this.#stuck ?? this.#lastError;
    return { state: this.#state(), position: this.#handled, failures: this.#failures, lastError };
  }

  async waitFor(position: Position, options: WaitOptions): Promise<void> {
    parsePosition(position);
    const reached = (): boolean => (this.#handled ?? "") >= position;
    await this.#waitUntil("waitFor", options, () => reached() || this.#activity === "ended");
    if (!reached()) throw stopped();
  }

  async pause(options: WaitOptions): Promise<void> {
    const interrupt = this.#interrupt;
    interrupt.abort();
    if (!this.#isInsideHandler())
      await this.#waitUntil("pause", options, () => this.#activity !== "working" || this.#interrupt !== interrupt);
  }

  resume(): void {
    if (this.#stopping.signal.aborted) throw stopped();
    if (this.#interrupt.signal.aborted) this.#interrupt = sharedController();
    this.#changed.notify();
  }

  async stop(options: WaitOptions): Promise<void> {
    const first = !this.#stopping.signal.aborted;
    this.#stopping.abort();
    this.#interrupt.abort();
    this.#changed.notify();
    if (this.#isInsideHandler()) return;
    await this.#waitUntil("stop", options, () => this.#activity === "ended");
    if (!first || this.#saved === this.#handled) return;
    const message = `The feed consumer stopped, but could not save its offset, so some events will come again: ${messageOf(this.#lastError)}`;
    throw new ContrailError("UNAVAILABLE", message, { cause: this.#lastError });
  }

  #state(): FeedConsumerStatus["state"] {
    if (this.#stopping.signal.aborted) return "stopped";
    if (this.#interrupt.signal.aborted) return "paused";
    if (this.#failures > 0) return "retrying";
    return this.#live ? "live" : "catching-up";
  }

  #isInsideHandler(): boolean {
    return this.#currentCall !== undefined && handling.getStore() === this.#currentCall;
  }

  async #waitUntil(what: string, options: WaitOptions, done: () => boolean): Promise<void> {
    checkOptions(what, options, WAIT_OPTIONS);
    const deadline = new Deadline(waitFrom(options, this.settings.timeoutMs));
    while (!done()) {
      if (deadline.timeoutMs === 0) {
        const why = this.#failures > 0 ? ` Its last failure: ${messageOf(this.#lastError)}` : "";
        const busy = this.#currentCall ? ", and onEvent has not returned" : "";
        throw new ContrailError("TIMEOUT", `${what} timed out. The feed consumer is ${this.#state()}${busy}.${why}`);
      }
      await this.#changed.next(deadline.signal, deadline.timeoutMs);
    }
  }

  async #run(): Promise<void> {
    const { pollMs, backoff } = this.settings;
    while (!this.#stopping.signal.aborted) {
      const { signal } = this.#interrupt;
      if (signal.aborted) {
        this.#setActivity("paused");
        await this.#changed.next();
        continue;
      }
      this.#setActivity("working");
      await this.#fetchAndHandle(signal).catch((error: unknown) => this.#failed(error));
      // The offset is saved after a failure too, so that a restart repeats only the event that failed.
      await this.#save();
      const delayMs = this.#failures > 0 ? backoffMs(backoff, this.#failures) : this.#live ? pollMs : 0;
      if (delayMs > 0) await sleep(delayMs, signal).catch(() => {});
    }
    await this.#save();
    this.#setActivity("ended");
  }

  async #fetchAndHandle(signal: AbortSignal): Promise<void> {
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
      const currentCall = {};
      this.#currentCall = currentCall;
      try {
        await this.#call("onEvent", () =>
          handling.run(currentCall, () => onEvent(event, { signal: this.#stopping.signal })),
        );
      } finally {
        this.#currentCall = undefined;
      }
      this.#advance(position);
    }
    this.#live = !page.more;
    this.#advance(page.position);
  }

  /** Runs one of the user's callbacks, in no async context, and reports it if it is stuck. */
  async #call<T>(name: string, callback: () => T): Promise<Awaited<T>> {
    const { logger, timeoutMs } = this.settings;
    const [since, facts] = [performance.now(), { kind: "feed", name }];
    const describe = (state: string): string =>
      `The feed consumer's ${name}, called after ${this.#handled ?? "the beginning"}, ${state} after ${((performance.now() - since) / 1_000).toFixed(1)} s.`;
    // Calls are made one at a time, so a timer does the job of runtime's `Watchdog`, which a browser is spared.
    const timer = setTimeout(() => {
      const message = `${describe("has not returned")} It may be stuck: give whatever it waits for a timeout.`;
      this.#stuck = new ContrailError("TIMEOUT", message);
      logger.warn(message, facts);
    }, timeoutMs);
    // In a browser, a timer is a number.
    timer.unref?.();
    try {
      return await withoutContext(callback);
    } catch (error) {
      throw new CallbackFailure(name, error);
    } finally {
      clearTimeout(timer);
      if (this.#stuck) logger.info(describe("has returned,"));
      this.#stuck = undefined;
    }
  }

  #advance(position: Position): void {
    this.#handled = position;
    this.#lastError = undefined;
    this.#failures = 0;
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

  #setActivity(activity: "working" | "paused" | "ended"): void {
    this.#activity = activity;
    this.#changed.notify();
  }
}

function stopped(): ContrailError {
  return new ContrailError("CLOSED", "The feed consumer is stopped. Start a new one to go on.");
}
