import { type Cause, currentCause, type Effects } from "@contrail-es/event";
import {
  type AsyncContext,
  ContrailError,
  captureContext,
  DeadlineEntry,
  formatValue,
  type InFlightTracker,
  PendingCall,
  type Valid,
  type Wait,
} from "@contrail-es/runtime";
import type { Action } from "../actors.js";
import type { MessageRule, Rules } from "../definition/define-actor.js";

/** One message on its way to a handler, and the caller who waits for it. */
export class Letter extends DeadlineEntry {
  readonly call: PendingCall<unknown>;
  readonly sender: Cause | undefined = currentCause();
  readonly senderContext: AsyncContext = captureContext();
  readonly effects: Effects = { mayHaveStored: false };
  /** Missing until the schema has answered. The letter holds its place meanwhile, which keeps the order of calls. */
  input: Valid | undefined;
  /** False while it waits for room. */
  admitted = false;
  /** Takes it out of its mailbox. */
  withdraw: (() => void) | undefined;

  constructor(
    readonly action: Action,
    /** The definition that it was sent through, whose hooks serve if it starts the actor. */
    readonly rules: Rules,
    readonly rule: MessageRule,
    readonly recipient: () => string,
    calls: InFlightTracker,
    wait: Wait,
  ) {
    super();
    this.call = new LetterCall(this, calls, wait);
  }

  /** The actors that wait for this letter's reply, as of now. */
  get askers(): readonly string[] {
    return (this.action === "ask" && !this.call.settled && this.sender?.asking) || [];
  }

  /** Answers a `tell`, if the letter is now both valid and in the mailbox. */
  acknowledge(): void {
    if (this.action === "tell" && this.admitted && this.input) this.call.resolve(undefined);
  }

  expire(): void {
    this.call.expire();
  }
}

class LetterCall extends PendingCall<unknown> {
  readonly #letter: Letter;

  constructor(letter: Letter, calls: InFlightTracker, wait: Wait) {
    super(calls, wait, () => timedOut(letter, wait));
    this.#letter = letter;
  }

  override reject(error: unknown): void {
    super.reject(error);
    this.#letter.withdraw?.();
  }

  override giveUp(cause: ContrailError): void {
    if (!this.inDoubt) {
      this.reject(cause);
      return;
    }
    const { recipient, rule } = this.#letter;
    const message = `${recipient()} has begun ${formatValue(rule.name)} and may yet finish it. Cause: ${cause.message}`;
    this.reject(new ContrailError("OUTCOME_UNKNOWN", message, { cause }));
  }
}

function timedOut({ recipient, rule, call, admitted }: Letter, { timeoutMs }: Wait): ContrailError {
  if (call.inDoubt) return new ContrailError("TIMEOUT", `No reply came within ${timeoutMs} ms.`);
  const what = admitted ? "did not get to" : "had no room in its mailbox for";
  const message = `${recipient()} ${what} ${formatValue(rule.name)} within ${timeoutMs} ms, and will not run it.`;
  return new ContrailError("TIMEOUT", `${message} Send less, or raise timeoutMs.`);
}
