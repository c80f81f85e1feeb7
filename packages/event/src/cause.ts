import { AsyncLocalStorage } from "node:async_hooks";
import { type HandlerEffects, isContrailError, processWide, sampledTrace, underTrace } from "@contrail-es/runtime";
import type { Origin, ResolvedOrigin } from "./events.js";

/** The event or message whose handler is running. */
export interface Cause {
  readonly correlationId?: string | undefined;
  readonly id?: string | undefined;
  /**
   * Names the subscription, actor or the like that runs the handler. If the handler waited for that owner to stop,
   * neither would finish.
   */
  readonly handler?: string | undefined;
  /** The actors that wait, each on the next, for this handler to return. Asking one of them would be a deadlock. */
  readonly asking?: readonly string[] | undefined;
  /** The span that the handler runs under. Without it, the handler runs under no span, even if its caller has one. */
  readonly traceparent?: string | undefined;
  /** Present if a caller waits for the handler's answer. It is never sent to another process. */
  readonly effects?: HandlerEffects | undefined;
  /** Throws if the handler has lost its right to write. It is never sent to another process. */
  readonly checkWrite?: (() => void) | undefined;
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

/**
 * A write's origin: what the caller gave, with missing ids taken from the cause of the running handler. It throws if that
 * handler may write no more.
 */
export function originOf({ metadata, correlationId, causationId }: Origin): Origin {
  const cause = causes.getStore();
  cause?.checkWrite?.();
  return { metadata, correlationId: correlationId ?? cause?.correlationId, causationId: causationId ?? cause?.id };
}

/** `originOf`, plus the span that the write is made in. */
export function resolveOrigin(origin: Origin): ResolvedOrigin {
  const { metadata, correlationId, causationId } = originOf(origin);
  return { metadata, correlationId, causationId, traceparent: sampledTrace() };
}

/**
 * If the running code is inside a handler whose caller waits for an answer, records in that handler's `effects` whether
 * this write may have stored something.
 */
export function noteWrite<T>(write: Promise<T>, hasStored: (result: T) => boolean): Promise<T> {
  const effects = currentCause()?.effects;
  if (!effects) return write;
  write.then(
    (result) => (effects.mayHaveStored ||= hasStored(result)),
    (error: unknown) => {
      effects.mayHaveStored ||= isContrailError(error, "OUTCOME_UNKNOWN");
      if (isContrailError(error, "REJECTED")) effects.metRejection = true;
    },
  );
  return write;
}
