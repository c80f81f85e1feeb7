import {
  ContrailError,
  checkFunction,
  checkInteger,
  checkMilliseconds,
  checkOptions,
  checkSchema,
  formatValue,
  isContrailError,
  type Logger,
  loggerFrom,
  messageOf,
  retry,
  type Schema,
  sharedController,
  validate,
  withTimeout,
} from "@contrail-es/runtime";
import type { BusContext, BusMiddleware } from "./bus.js";
import { filterOf, matches, subjectOf } from "./subjects.js";

/** The options of `busMiddleware.retry`. */
export interface BusRetryOptions {
  /** How many times to try in all. Defaults to 3. */
  readonly attempts?: number | undefined;
  /** The first pause, which then doubles. Defaults to 50 ms. */
  readonly firstDelayMs?: number | undefined;
  /** The longest pause. Defaults to 2 seconds. */
  readonly maxDelayMs?: number | undefined;
  /** Says which failures are worth another attempt. */
  readonly when?: ((error: unknown, context: BusContext) => boolean) | undefined;
}

/** Not `isTransient`: a send whose outcome is unknown could be delivered twice, and a handler may fail in any way. */
function isWorthRetrying(error: unknown, { phase }: BusContext): boolean {
  if (phase === "publish") return isContrailError(error, "UNAVAILABLE");
  if (!isContrailError(error)) return true;
  if (error.code === "LIMIT_EXCEEDED") return error.full === true;
  return error.code !== "REJECTED" && error.code !== "INVALID_INPUT" && error.code !== "UNAUTHORIZED";
}

/** Ready-made middleware, for `bus.use` or for one subscription. */
export const busMiddleware = {
  /**
   * Logs each message's topic, id and duration, never its data: at `info`, or at `warn` if it failed.
   *
   * @example
   * ```ts
   * import { type Bus, busMiddleware } from "contrail-es/bus";
   * declare const bus: Bus;
   *
   * bus.use(busMiddleware.logging(console));
   * ```
   */
  logging(logger: Logger = console): BusMiddleware {
    const log = loggerFrom(logger);
    return async ({ phase, topic, id, correlationId }, next) => {
      const start = performance.now();
      const facts = (): Record<string, unknown> => ({
        phase,
        topic,
        id,
        correlationId,
        durationMs: performance.now() - start,
      });
      try {
        const result = await next();
        log.info(`${phase === "publish" ? "Published" : "Handled"} ${formatValue(topic)}.`, facts());
        return result;
      } catch (error) {
        log.warn(`Could not ${phase} ${formatValue(topic)}: ${messageOf(error)}`, { ...facts(), error });
        throw error;
      }
    };
  },

  /**
   * Refuses, with `INVALID_INPUT`, data on the matching topics that fails the schema. It leaves the data as it is.
   *
   * @example
   * ```ts
   * import { type Bus, busMiddleware } from "contrail-es/bus";
   * import { z } from "zod";
   * declare const bus: Bus;
   *
   * bus.use(busMiddleware.validation("orders.*", z.object({ id: z.string() })));
   * ```
   */
  validation(pattern: string, schema: Schema): BusMiddleware {
    const filter = filterOf(pattern).split(".");
    checkSchema("The schema", schema);
    return ({ topic, data }, next) => {
      if (!matches(filter, subjectOf(topic).split("."))) return next();
      const valid = validate(schema, data, () => `The message on ${formatValue(topic)}`);
      return valid instanceof Promise ? valid.then(next) : next();
    };
  },

  /**
   * Fails with `TIMEOUT`, and aborts the message's signal, if the steps inside it take longer than this.
   *
   * @example
   * ```ts
   * import { type Bus, busMiddleware } from "contrail-es/bus";
   * declare const bus: Bus;
   *
   * bus.use(busMiddleware.timeout(2_000));
   * ```
   */
  timeout(timeoutMs: number): BusMiddleware {
    checkMilliseconds("The timeout", timeoutMs);
    return async (context, next) => {
      const [outer, inner] = [context.signal, sharedController()];
      const relay = (): void => inner.abort(outer.reason);
      if (outer.aborted) relay();
      outer.addEventListener("abort", relay);
      context.signal = inner.signal;
      try {
        return await withTimeout(next(), { timeoutMs }, () => {
          const error = new ContrailError(
            "TIMEOUT",
            `Could not ${context.phase} ${formatValue(context.topic)} in ${timeoutMs} ms.`,
          );
          inner.abort(error);
          return error;
        });
      } finally {
        outer.removeEventListener("abort", relay);
        // Steps that were given up on must go on seeing the aborted signal. `retry` resets it for a new attempt.
        if (!inner.signal.aborted) context.signal = outer;
      }
    };
  },

  /**
   * Tries again: by default a send that was `UNAVAILABLE`, and a handler whose failure is not known to be permanent.
   *
   * @example
   * ```ts
   * import { type Bus, busMiddleware } from "contrail-es/bus";
   * declare const bus: Bus;
   *
   * bus.use(busMiddleware.retry({ attempts: 5 }));
   * ```
   */
  retry(options: BusRetryOptions = {}): BusMiddleware {
    checkOptions("retry", options, ["attempts", "firstDelayMs", "maxDelayMs", "when"]);
    const { attempts = 3, firstDelayMs = 50, maxDelayMs = 2_000, when = isWorthRetrying } = options;
    checkInteger("attempts", attempts, 1);
    checkMilliseconds("firstDelayMs", firstDelayMs);
    checkMilliseconds("maxDelayMs", maxDelayMs);
    checkFunction("when", when);
    return (context, next) => {
      const { data, metadata, signal } = context;
      const attempt = (): Promise<unknown> => {
        // The steps inside may replace these, and must not be given their own output.
        Object.assign(context, { data, metadata, signal });
        return next();
      };
      const shouldRetry = (error: unknown, count: number): boolean => count < attempts && when(error, context);
      return retry(attempt, { firstDelayMs, maxDelayMs, when: shouldRetry }, { timeoutMs: Infinity, signal });
    };
  },
};
