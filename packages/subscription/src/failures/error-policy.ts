import { causedBy } from "@contrail-es/event";
import {
  type Backoff,
  checkFunction,
  checkInteger,
  checkMilliseconds,
  checkOptions,
  isContrailError,
  type Logger,
  messageOf,
  withoutContext,
} from "@contrail-es/runtime";
import { isInternalType } from "@contrail-es/store";
import type { Delivery } from "../delivery/event-selector.js";
import type { WatchCall } from "../delivery/event-sink.js";
import { roleOf } from "../registry/keys.js";
import { type Reporter, truncateMessage } from "../status/reporter.js";
import type { DeliveryOptions, ErrorAction } from "../subscription.js";
import { redactError } from "./redact-error.js";

/** What to do when a handler fails. */
export interface FailurePolicy {
  readonly onError: DeliveryOptions["onError"];
  readonly backoff: Backoff;
}

interface ErrorPolicyContext extends FailurePolicy {
  readonly name: string;
  readonly partition: number;
  readonly logger: Logger;
  readonly reporter: Reporter;
  readonly watch: WatchCall;
}

/** The names in `DeliveryOptions`, but for those of every wait. */
export const DELIVERY_OPTIONS = ["partitions", "onError", "backoff"];

const CONSEQUENCES = { retry: "is blocked until a retry succeeds", skip: "skips the event", park: "parks the event" };

/** Checks the options that subscriptions, views and workflows share. */
export function policyFrom({ partitions, onError, backoff = {} }: DeliveryOptions): FailurePolicy {
  if (partitions !== undefined) checkInteger("partitions", partitions, 1, 64);
  if (onError !== undefined) checkFunction("onError", onError);
  checkOptions("backoff", backoff, ["firstDelayMs", "maxDelayMs"]);
  const { firstDelayMs = 100, maxDelayMs = Math.max(firstDelayMs, 30_000) } = backoff;
  checkMilliseconds("backoff.firstDelayMs", firstDelayMs);
  checkMilliseconds("backoff.maxDelayMs", maxDelayMs);
  return { onError, backoff: { firstDelayMs, maxDelayMs } };
}

/** Asks `onError` what to do with an event that failed, and logs and reports the answer. Only `onError` sees the error unredacted. */
export async function applyErrorPolicy(
  context: ErrorPolicyContext,
  { position, event, entry }: Delivery,
  error: unknown,
  redacted: unknown,
  attempt: number,
): Promise<ErrorAction> {
  const { name: subscription, partition, logger, reporter, watch } = context;
  // No event is to blame for a full store or queue, and to pass over an erasure would leave a person's data in place.
  const isFull = isContrailError(error, "LIMIT_EXCEEDED") && error.full;
  const onError = isFull || isInternalType(entry.aggregateType) ? undefined : context.onError;
  const facts = { subscription, partition, position, error: redacted, attempt };
  let action: ErrorAction = "retry";
  try {
    // `onError` counts as the handler, so that it can pause or stop the subscription without waiting for itself.
    const cause = { id: event?.id, correlationId: event?.correlationId, handler: roleOf(subscription) };
    const answer = withoutContext(() => causedBy(cause, () => onError?.({ ...facts, error, event })));
    const chosen = (await watch(answer, "onError", position)) ?? "retry";
    if (!Object.hasOwn(CONSEQUENCES, chosen)) throw new Error('It must give "retry", "skip" or "park".');
    action = chosen;
  } catch (cause) {
    const thrown = redacted === error ? cause : redactError(cause);
    logger.error(`onError of ${subscription} failed, so the event is retried: ${messageOf(thrown)}`, {
      ...facts,
      error: thrown,
    });
  }
  const message = `${subscription} failed at position ${position} (attempt ${attempt}), and ${CONSEQUENCES[action]}: ${truncateMessage(redacted)}`;
  logger[action === "retry" ? "error" : "warn"](message, facts);
  await reporter.failed(redacted, position, attempt, action === "retry");
  return action;
}
