import { ContrailError, isError } from "../errors/contrail-error.js";
import { nodeEvents } from "../platform.js";
import { checkMilliseconds, invalidInput } from "../validation/input.js";

/** How long a caller is willing to wait, and how it can give up sooner. */
export interface WaitOptions {
  /** Gives up when it aborts. */
  readonly signal?: AbortSignal | undefined;
  /** Replaces the app's `timeoutMs` for this call. */
  readonly timeoutMs?: number | undefined;
}

/** The bounds on one call to a port. */
export interface Wait {
  /** The time left, counted from the moment that it is read. */
  readonly timeoutMs: number;
  readonly signal?: AbortSignal | undefined;
}

/**
 * A wait that gives each step the whole time, for work that may be long but must not stall. Its opposite is a
 * `Deadline`. A function that takes one step accepts any `Wait`; one that takes several names the kind that it needs.
 */
export interface StepTimeout extends Wait {
  readonly at?: never;
}

/** Gives each of the steps to come all the time that is left now. */
export function perStep({ timeoutMs, signal }: Wait): StepTimeout {
  return { timeoutMs, signal };
}

/** The names in `WaitOptions`, for lists of known options. */
export const WAIT_OPTIONS: readonly string[] = ["signal", "timeoutMs"];

/** Checks a caller's options. Each step that is given the result may take the whole time. */
export function waitFrom({ signal, timeoutMs }: WaitOptions, defaultTimeoutMs: number): StepTimeout {
  if (timeoutMs !== undefined) checkMilliseconds("timeoutMs", timeoutMs);
  if (signal !== undefined && !(signal instanceof AbortSignal)) throw invalidInput("signal", "an AbortSignal", signal);
  if (signal?.aborted) throw abortError(signal);
  // One signal often serves many calls at once, which Node 20 reports as a leak from the eleventh on.
  if (signal) nodeEvents?.setMaxListeners(Infinity, signal);
  return { timeoutMs: timeoutMs ?? defaultTimeoutMs, signal };
}

/** A wait that runs down, so that all the steps that are given it share one time. */
export class Deadline implements Wait {
  readonly signal: AbortSignal | undefined;
  readonly at: number;

  constructor(wait: Wait) {
    this.signal = wait.signal;
    this.at = performance.now() + wait.timeoutMs;
  }

  get timeoutMs(): number {
    return Math.max(0, Math.ceil(this.at - performance.now()));
  }
}

/** The error for work that `signal` stopped before it changed anything. */
export function abortError(signal: AbortSignal): ContrailError {
  const cause: unknown = signal.reason;
  if (cause instanceof ContrailError) return cause;
  return isError(cause) && cause.name === "TimeoutError"
    ? new ContrailError("TIMEOUT", "The caller's signal timed out.", { cause })
    : new ContrailError("ABORTED", "The caller's signal aborted the call.", { cause });
}

/** Settles as `work` does, unless the wait ends first. The work itself goes on. */
export function withTimeout<T>(work: Promise<T>, wait: Wait, timedOut: () => Error): Promise<T> {
  const { signal, timeoutMs } = wait;
  return new Promise<T>((resolve, reject) => {
    const finish = <V>(settle: (value: V) => void, value: V): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", onAbort);
      settle(value);
    };
    const onAbort = (): void => finish(reject, abortError(signal as AbortSignal));
    const timer = Number.isFinite(timeoutMs) ? setTimeout(() => finish(reject, timedOut()), timeoutMs) : undefined;
    work.then(
      (value) => finish(resolve, value),
      (error: unknown) => finish(reject, error),
    );
    if (signal?.aborted) onAbort();
    else signal?.addEventListener("abort", onAbort);
  });
}

/** Resolves after `ms`, or rejects as soon as `signal` aborts. */
export function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  let timer: NodeJS.Timeout;
  const slept = new Promise<void>((resolve) => {
    timer = setTimeout(resolve, ms);
  });
  if (!signal) return slept;
  return withTimeout(slept, { timeoutMs: Infinity, signal }, () => abortError(signal)).finally(() =>
    clearTimeout(timer),
  );
}

/** An abort controller whose signal any number of calls may listen to without a warning. */
export function sharedController(): AbortController {
  const controller = new AbortController();
  nodeEvents?.setMaxListeners(Infinity, controller.signal);
  return controller;
}
