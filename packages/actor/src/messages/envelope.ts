import { type Cause, currentCause } from "@contrail-es/event";
import {
  type AsyncContext,
  ContrailError,
  captureContext,
  DeadlineEntry,
  formatValue,
  type HandlerEffects,
  type InFlightTracker,
  PendingCall,
  type Valid,
  type Wait,
} from "@contrail-es/runtime";
import type { SendMethod } from "../actors.js";
import type { CompiledActor, CompiledMessage } from "../definition/define-actor.js";

/** One message on its way to a handler, and the caller who waits for it. */
export class Envelope extends DeadlineEntry {
  readonly call: PendingCall<unknown>;
  readonly sender: Cause | undefined = currentCause();
  readonly senderContext: AsyncContext = captureContext();
  readonly effects: HandlerEffects = { mayHaveStored: false };
  /** Missing until the schema has answered. The envelope holds its place meanwhile, which keeps the order of calls. */
  input: Valid | undefined;
  /** False while the envelope waits for room in the mailbox. */
  admitted = false;
  /** Takes the envelope out of its mailbox. */
  withdraw: (() => void) | undefined;

  constructor(
    readonly method: SendMethod,
    /** The definition that it was sent through, whose hooks are used if this message starts the actor. */
    readonly compiled: CompiledActor,
    readonly message: CompiledMessage,
    readonly recipient: () => string,
    calls: InFlightTracker,
    wait: Wait,
  ) {
    super();
    this.call = new EnvelopeCall(this, calls, wait);
  }

  /** The actors that wait for this envelope's reply, as of now. */
  get askers(): readonly string[] {
    return (this.method === "ask" && !this.call.settled && this.sender?.asking) || [];
  }

  /** Answers a `tell`, if the envelope is now both valid and in the mailbox. */
  acknowledge(): void {
    if (this.method === "tell" && this.admitted && this.input) this.call.resolve(undefined);
  }

  expire(): void {
    this.call.expire();
  }
}

class EnvelopeCall extends PendingCall<unknown> {
  readonly #envelope: Envelope;

  constructor(envelope: Envelope, calls: InFlightTracker, wait: Wait) {
    super(calls, wait, () => timedOut(envelope, wait));
    this.#envelope = envelope;
  }

  override reject(error: unknown): void {
    super.reject(error);
    this.#envelope.withdraw?.();
  }

  override giveUp(cause: ContrailError): void {
    if (!this.inDoubt) {
      this.reject(cause);
      return;
    }
    const { recipient, message } = this.#envelope;
    const text = `${recipient()} has begun ${formatValue(message.name)} and may yet finish it. Cause: ${cause.message}`;
    this.reject(new ContrailError("OUTCOME_UNKNOWN", text, { cause }));
  }
}

function timedOut({ recipient, message, call, admitted }: Envelope, { timeoutMs }: Wait): ContrailError {
  if (call.inDoubt) return new ContrailError("TIMEOUT", `No reply came within ${timeoutMs} ms.`);
  const what = admitted ? "did not get to" : "had no room in its mailbox for";
  const text = `${recipient()} ${what} ${formatValue(message.name)} within ${timeoutMs} ms, and will not run it.`;
  return new ContrailError("TIMEOUT", `${text} Send less, or raise timeoutMs.`);
}
