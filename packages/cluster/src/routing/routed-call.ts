import { aggregateName, type Cause } from "@contrail-es/event";
import { ContrailError, type InFlightTracker, PendingCall, serialize, type Wait } from "@contrail-es/runtime";
import type { HostableKind } from "../membership/membership.js";
import { shardOf } from "../membership/shards.js";
import { MAX_FRAME_BYTES } from "../transport/endpoint.js";
import type { RoutedRequest } from "../transport/protocol.js";

/**
 * Calls with the same key take effect in order. The calls that an actor makes get a key of their own, because the call
 * that it is handling waits for them, and so must not be ahead of them.
 */
export function orderingKeyOf(kind: HostableKind, type: string, id: string, cause: Cause | undefined): string {
  return `${kind}\n${type}\n${id}\n${cause?.asking?.at(-1) ?? ""}`;
}

/** A request on its way, and what is known of the attempts at it. */
export class RoutedCall {
  readonly call: PendingCall<unknown>;
  readonly text: string;
  readonly kind: HostableKind;
  readonly type: string;
  readonly id: string;
  readonly shard: number;
  /** Calls with the same key take effect in order. */
  readonly orderingKey: string;
  /** The call before this one with the same ordering key. */
  previous: RoutedCall | undefined;
  /** Where the log ended before the first attempt. The owner looks for a duplicate only after this sequence. */
  after: number | undefined;
  /** The node that has the attempt in flight, if there is one. */
  sentTo: string | undefined;
  tag = 0;
  /** When to send it next, on the monotonic clock. */
  dueAt = 0;
  /** How many attempts are at `sentTo` with no answer. */
  unanswered = 0;
  /** Whether an attempt was given up on without an answer. It may have had its effect, or may yet. */
  hasUnansweredAttempt = false;
  /** Why the call has not been done so far, for the error if its time runs out. */
  delayReason = "no node has answered";

  constructor(
    readonly number: number,
    request: RoutedRequest,
    inFlight: InFlightTracker,
    wait: Wait,
  ) {
    const { action, type, id, cause } = request;
    this.text = serialize(request, `The input of ${type}.${request.name}`);
    if (this.text.length * 3 > MAX_FRAME_BYTES && Buffer.byteLength(this.text) > MAX_FRAME_BYTES) {
      throw new ContrailError(
        "LIMIT_EXCEEDED",
        `What is sent to another node may take at most ${MAX_FRAME_BYTES} bytes.`,
      );
    }
    this.kind = action === "execute" ? "aggregates" : "actors";
    this.type = type;
    this.id = id;
    this.shard = shardOf(id);
    this.orderingKey = orderingKeyOf(this.kind, type, id, cause);
    this.call = new PendingCall(
      inFlight,
      wait,
      () =>
        new ContrailError(
          "UNAVAILABLE",
          `${aggregateName(type, id)} could not be reached in time: ${this.delayReason}.`,
        ),
    );
  }

  /** The nearest earlier call with the same ordering key that is still open. Settled calls are unlinked on the way. */
  previousOpen(): RoutedCall | undefined {
    while (this.previous?.call.settled) this.previous = this.previous.previous;
    return this.previous;
  }

  noteSent(to: string, tag: number, resendAt: number): void {
    if (this.sentTo !== to) this.abandon();
    this.sentTo = to;
    this.tag = tag;
    this.dueAt = resendAt;
    this.unanswered++;
    this.call.inDoubt = true;
  }

  /** Gives up on hearing from the node that has it. */
  abandon(): void {
    if (this.unanswered > 0) this.hasUnansweredAttempt = true;
    this.unanswered = 0;
    this.sentTo = undefined;
  }

  /** The node has answered for this many attempts. Any others will never be answered. */
  noteAnswered(attempts: number): void {
    this.unanswered -= attempts;
    this.abandon();
  }

  /** Has the call sent again at `retryAt`, because the last attempt did not settle it. */
  scheduleRetry(delayReason: string, retryAt: number): void {
    this.delayReason = delayReason;
    this.dueAt = retryAt;
    this.call.inDoubt = this.hasUnansweredAttempt;
  }
}
