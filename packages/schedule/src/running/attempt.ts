import { causedBy } from "@contrail-es/event";
import type { Claim } from "@contrail-es/leases";
import { ContrailError, isTracing, sharedController, traced, withoutContext } from "@contrail-es/runtime";
import type { Occurrence } from "../schedule.js";
import { roleOf } from "./presence.js";

/** How an attempt ended. It is `interrupted` if a graceful stop cut it short. */
export type AttemptOutcome =
  | { readonly kind: "succeeded" | "interrupted" }
  | { readonly kind: "threw"; readonly error: unknown }
  | { readonly kind: "timedOut"; readonly error: ContrailError };

/** What an attempt works with. */
export interface AttemptSettings {
  readonly name: string;
  readonly handler: (occurrence: Occurrence) => unknown;
  readonly occurrence: Omit<Occurrence, "signal">;
  readonly claim: Claim;
  readonly timeoutMs: number;
  /** How long a handler is waited for once its attempt has been revoked. */
  readonly graceMs: number;
  /** Hears of a handler that is no longer waited for. */
  onAbandoned(running: Promise<unknown>): void;
}

/** One call of a schedule's handler. */
export class Attempt {
  readonly #abort = sharedController();
  #revoked: ContrailError | undefined;
  #hasReadSignal = false;
  #isOver = false;
  #startGrace = (): void => {};

  constructor(private readonly settings: AttemptSettings) {}

  get token(): number {
    return this.settings.occurrence.token;
  }

  /** Asks the handler to return. It still has the sole right to run, so it may still write. */
  interrupt(reason: ContrailError): void {
    if (!this.#isOver) withoutContext(() => this.#abort.abort(reason));
  }

  /** Ends the handler's right to run: its signal aborts, and Contrail refuses its writes from now on. */
  revoke(reason: ContrailError): void {
    if (this.#isOver || this.#revoked) return;
    this.#revoked = reason;
    this.interrupt(reason);
    this.#startGrace();
  }

  /** Resolves when the handler has returned, or its attempt was revoked `graceMs` ago. It never rejects. */
  async run(): Promise<AttemptOutcome> {
    const { name, claim, timeoutMs, graceMs, onAbandoned } = this.settings;
    const advice = "Raise the schedule's timeoutMs if it needs longer.";
    const timeout = new ContrailError("TIMEOUT", `The handler of ${name} took more than ${timeoutMs} ms. ${advice}`);
    const timers = [setTimeout(() => this.revoke(timeout), timeoutMs).unref()];
    const abandoned = new Promise<undefined>((resolve) => {
      this.#startGrace = () => timers.push(setTimeout(() => resolve(undefined), graceMs).unref());
    });
    claim.signal.addEventListener("abort", this.#checkClaim);

    const running = this.#callHandler().then(
      (): AttemptOutcome => ({ kind: "succeeded" }),
      (error: unknown): AttemptOutcome => ({ kind: "threw", error }),
    );
    const outcome = await Promise.race([running, abandoned]);
    this.#isOver = true;
    claim.signal.removeEventListener("abort", this.#checkClaim);
    for (const timer of timers) clearTimeout(timer);
    if (!outcome) onAbandoned(running);

    if (this.#revoked === timeout) return { kind: "timedOut", error: timeout };
    if (!outcome || this.#revoked) return { kind: "interrupted" };
    // A handler that saw its signal abort may have returned with its work half done.
    return this.#abort.signal.aborted && this.#hasReadSignal ? { kind: "interrupted" } : outcome;
  }

  /** `held` looks at the clock, so a process that was frozen finds out here, before any of its timers has run. */
  readonly #checkClaim = (): void => {
    const { claim, name } = this.settings;
    if (this.#isOver || claim.held) return;
    this.revoke(new ContrailError("ABORTED", `This process lost its lease, so another may be running ${name}.`));
  };

  async #callHandler(): Promise<unknown> {
    const { name, handler, occurrence } = this.settings;
    const readSignal = (): AbortSignal => {
      this.#hasReadSignal = true;
      return this.#abort.signal;
    };
    const call = async (): Promise<unknown> =>
      handler({
        ...occurrence,
        get signal() {
          return readSignal();
        },
      });
    const checkWrite = (): void => {
      this.#checkClaim();
      if (!this.#revoked) return;
      const message = `This attempt of the schedule ${name} is over, and may write no more. ${this.#revoked.message}`;
      throw new ContrailError("ABORTED", message, { cause: this.#revoked });
    };
    const attributes = {
      "contrail.schedule": name,
      "contrail.occurrence.id": occurrence.id,
      "contrail.attempt": occurrence.attempt,
    };
    const cause = { id: occurrence.id, correlationId: occurrence.id, handler: roleOf(name), checkWrite };
    return withoutContext(() =>
      causedBy(cause, () => (isTracing() ? traced({ name: `schedule ${name}`, attributes }, call) : call())),
    );
  }
}
