import { isTracing, tracedFor } from "@contrail-es/runtime";
import type { Delivery } from "./event-selector.js";

// A rebuild would otherwise add a span to every trace that there ever was.
const MAX_AGE_MS = 3_600_000;

/** Runs the handling of some events in the traces that wrote them. */
export function inTracesOf(
  batch: readonly Delivery[],
  name: string,
  handle: () => undefined | Promise<void>,
): undefined | Promise<void> {
  if (!isTracing()) return handle();
  const since = Date.now() - MAX_AGE_MS;
  const parents = batch.flatMap(({ traceparent, event }) =>
    traceparent && Number(event?.time) > since ? traceparent : [],
  );
  if (parents.length === 0) return handle();
  const attributes = { "contrail.subscription": name, "contrail.events": batch.length };
  return tracedFor(parents, { name: `handle ${name}`, kind: "CONSUMER", attributes }, async () => handle());
}
