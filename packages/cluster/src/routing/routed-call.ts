import { aggregateName, type Cause } from "@contrail-es/event";
import { ContrailError, type InFlightTracker, PendingCall, serialize, type Wait } from "@contrail-es/runtime";
import type { Kind } from "../membership/membership.js";
import { shardOf } from "../membership/shards.js";
import { MAX_FRAME_BYTES } from "../transport/endpoint.js";
import type { Order } from "../transport/protocol.js";

/** An actor's calls have a lane of their own: the call that it is handling may be ahead of them, and waits for them. */
export function laneOf(kind: Kind, type: string, id: string, cause: Cause | undefined): string {
  return `${kind}\n${type}\n${id}\n${cause?.asking?.at(-1) ?? ""}`;
}

/** An order on its way, and what is known of the attempts at it. */
export class RoutedCall {
  readonly call: PendingCall<unknown>;
  readonly text: string;
  readonly kind: Kind;
  readonly type: string;
  readonly id: string;
  readonly shard: number;
  /** Calls in one lane take effect in order. */
  readonly lane: string;
  /** The call before it in its lane. */
  previous: RoutedCall | undefined;
  /** The floor sent with the first attempt, and so with all. */
  after: number | undefined;
  /** The node that has the attempt in flight, if there is one. */
  sentTo: string | undefined;
  tag = 0;
  /** When to send it next, on the monotonic clock. */
  dueAt = 0;
  /** How many attempts are at `sentTo` with no word. */
  unanswered = 0;
  /** An attempt that nobody will account for may have had its effect, or may yet. */
  hasStray = false;
  /** Why it has not been done so far. */
  obstacle = "no node has answered";

  constructor(
    readonly number: number,
    order: Order,
    lifetime: InFlightTracker,
    wait: Wait,
  ) {
    const { action, type, id, cause } = order;
    this.text = serialize(order, `The input of ${type}.${order.name}`);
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
    this.lane = laneOf(this.kind, type, id, cause);
    this.call = new PendingCall(
      lifetime,
      wait,
      () =>
        new ContrailError("UNAVAILABLE", `${aggregateName(type, id)} could not be reached in time: ${this.obstacle}.`),
    );
  }

  /** The nearest earlier call of its lane that is still open. It lets go of those in between. */
  ahead(): RoutedCall | undefined {
    while (this.previous?.call.settled) this.previous = this.previous.previous;
    return this.previous;
  }

  sent(to: string, tag: number, resendAt: number): void {
    if (this.sentTo !== to) this.abandon();
    this.sentTo = to;
    this.tag = tag;
    this.dueAt = resendAt;
    this.unanswered++;
    this.call.inDoubt = true;
  }

  /** Gives up on hearing from the node that has it. */
  abandon(): void {
    if (this.unanswered > 0) this.hasStray = true;
    this.unanswered = 0;
    this.sentTo = undefined;
  }

  /** The node has accounted for so many attempts. Any others are astray. */
  heard(attempts: number): void {
    this.unanswered -= attempts;
    this.abandon();
  }

  /** What was heard calls for another attempt. */
  bounced(obstacle: string, retryAt: number): void {
    this.obstacle = obstacle;
    this.dueAt = retryAt;
    this.call.inDoubt = this.hasStray;
  }
}
