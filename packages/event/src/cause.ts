import { AsyncLocalStorage } from "node:async_hooks";
import { processWide, sampledTrace, underTrace } from "@contrail-es/runtime";
import type { Origin, ResolvedOrigin } from "./events.js";

/** The event or message whose handler is running. */
export interface Cause {
  readonly correlationId?: string | undefined;
  readonly id?: string | undefined;
  /** The subscription, actor or the like whose handler it is, which must not be waited for from inside. */
  readonly handler?: string | undefined;
  /** The actors that wait, each on the next, for this handler to return. Asking one of them would be a deadlock. */
  readonly asking?: readonly string[] | undefined;
  /** The span that the handler runs under. Without one it runs under none, whoever set it off. */
  readonly traceparent?: string | undefined;
  /** Present if somebody waits for the handler's answer. It stays in this process. */
  readonly effects?: Effects | undefined;
}

/** What a handler is known to have done so far. */
export interface Effects {
  mayHaveStored: boolean;
}

const causes = processWide("causes", () => new AsyncLocalStorage<Cause | undefined>());

/** Runs a handler so that whatever it writes, however deep in its calls, is known to follow from `cause`. */
export function causedBy<T>(cause: Cause | undefined, handler: () => T): T {
  return causes.run(cause, underTrace<T>, cause?.traceparent, handler);
}

/** What the running code is handling, if anything. */
export function currentCause(): Cause | undefined {
  return causes.getStore();
}

/** A write's origin: what the caller said, and for the rest the handler that it runs in. */
export function originOf({ metadata, correlationId, causationId }: Origin): Origin {
  const cause = causes.getStore();
  return { metadata, correlationId: correlationId ?? cause?.correlationId, causationId: causationId ?? cause?.id };
}

/** The same, with the span that the write is made in. */
export function resolveOrigin(origin: Origin): ResolvedOrigin {
  const { metadata, correlationId, causationId } = originOf(origin);
  return { metadata, correlationId, causationId, traceparent: sampledTrace() };
}
