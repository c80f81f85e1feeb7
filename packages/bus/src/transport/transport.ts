import { ContrailError, isContrailError, messageOf, type Wait } from "@contrail-es/runtime";

/** A message as it arrives. */
export interface Delivery {
  readonly subject: string;
  readonly body: string;
  readonly bytes: number;
  /** Present if the sender waits for a reply. Throws if the reply cannot be sent. */
  readonly respond: ((body: string) => void) | undefined;
}

/** Ends a subscription, and resolves once nothing more will be delivered to it. Never rejects. */
export type Unsubscribe = (wait: Wait) => Promise<void>;

/** Moves text between the apps of one namespace. Subjects, filters and queues come escaped, and without a root. */
export interface BusTransport {
  /** Throws if the message cannot leave now. Gives a promise if the sender must wait before it sends more. */
  publish(subject: string, body: string, wait: Wait): Promise<void> | undefined;
  /** Gives the first reply. */
  request(subject: string, body: string, wait: Wait): Promise<string>;
  subscribe(
    filter: string,
    queue: string | undefined,
    deliver: (delivery: Delivery) => void,
    wait: Wait,
  ): Promise<Unsubscribe>;
}

/** The error for a request that nothing listens for. */
export function noResponder(subject: string): ContrailError {
  return new ContrailError(
    "UNAVAILABLE",
    `Nothing subscribes to ${subject} on the bus. Start a responder, then ask again.`,
  );
}

/** The error for a request that was sent and not answered. */
export function noReply(subject: string): ContrailError {
  return new ContrailError("TIMEOUT", `The request to ${subject} got no reply in time. It may still be handled.`);
}

/**
 * The error for a message that had left when the wait for it ended. The caller's own timeout or abort keeps its code.
 * So does `CLOSED`. Any other code would say that the message was not sent, and becomes `OUTCOME_UNKNOWN`.
 */
export function interruptedError(subject: string, cause: unknown): ContrailError {
  if (mayHaveBeenHandled(cause)) return cause;
  const message = `The message to ${subject} was sent, and may have been handled. ${messageOf(cause)}`;
  return new ContrailError("OUTCOME_UNKNOWN", message, { cause });
}

/** Refuses a message that the server would refuse for its size. */
export function checkSize(bytes: number, maxBytes: number, what = "message"): void {
  if (bytes <= maxBytes) return;
  const message = `A bus ${what} of ${bytes} bytes is past the max_payload of ${maxBytes}. Send less, or a reference to the data.`;
  throw new ContrailError("LIMIT_EXCEEDED", message);
}

/** Whether an error has one of the codes that, on the bus, leave open whether the message was handled. */
export function mayHaveBeenHandled(error: unknown): error is ContrailError {
  return isContrailError(error) && ["TIMEOUT", "ABORTED", "CLOSED"].includes(error.code);
}
