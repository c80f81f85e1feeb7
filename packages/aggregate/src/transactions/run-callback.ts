import { aggregateKey, checkAggregateId } from "@contrail-es/event";
import {
  ContrailError,
  checkOptions,
  copy,
  formatValue,
  fromUserCode,
  isContrailError,
  isPromise,
  kindOf,
  LIMITS,
  type Logger,
  type Wait,
  type Watchdog,
  type WatchedCall,
  withTimeout,
} from "@contrail-es/runtime";
import { type CallScope, checkExpectedVersion, checkOrigin } from "@contrail-es/store";
import type { ExecuteOptions } from "../aggregates.js";
import type { Parts } from "../create-aggregates.js";
import type { AggregateDefinition } from "../definition/types.js";
import { deciderOf } from "../execution/deciding/decide-command.js";
import type { Decide } from "../execution/request.js";
import type { Step } from "../state/draft.js";
import { pastLimit } from "./errors.js";
import type { Transaction } from "./transaction.js";

/** One call on a transaction. A load has no command. */
export interface Operation {
  /** Names the aggregate. */
  readonly key: string;
  readonly parts: Parts;
  readonly id: string;
  readonly command?: { readonly name: string; readonly decide: Decide } & Pick<
    ExecuteOptions,
    "expectedVersion" | "metadata"
  >;
}

/** How a run of the callback ended. */
export type Ending<T> =
  { readonly failed: false; readonly result: T } | { readonly failed: true; readonly error: unknown };

/** What a run of a callback needs. */
export interface SessionPlan<T> {
  readonly callback: (transaction: Transaction) => T | Promise<T>;
  readonly partsOf: (definition: AggregateDefinition) => Parts;
  /** For the events of every command. */
  readonly metadata: ExecuteOptions["metadata"];
  readonly wait: Wait;
  readonly logger: Logger;
  readonly watchdog: Watchdog;
}

const CALLBACK: WatchedCall = {
  kind: "transaction",
  name: "callback",
  describe: () => "The callback of a transaction",
};
const warnedOfRejections = new WeakSet<Logger>();

/**
 * Runs a callback once, and hands its calls to `perform`: those on one aggregate in order. A failure that it catches or
 * never sees still counts, and so does a call that it leaves running, or half of a transfer could be stored.
 */
export async function runSession<T>(
  { callback, partsOf, metadata: shared, wait, logger, watchdog }: SessionPlan<T>,
  scope: CallScope,
  perform: (operation: Operation) => Promise<Step>,
  isLoading: () => boolean,
): Promise<Ending<T>> {
  const lanes = new Map<string, { readonly parts: Parts; last: Promise<unknown> }>();
  // What the calls on `tx` threw. Any other error of the callback is about some other call.
  const thrownByCalls = new Set<unknown>();
  let running = 0;
  let failure: Ending<T> | undefined;
  let over = false;

  function call<R>(
    definition: AggregateDefinition,
    id: string,
    commandOf: (parts: Parts) => Operation["command"],
    shape: (step: Step) => R,
  ): Promise<R> {
    const done = (async (): Promise<R> => {
      if (over)
        throw new ContrailError(
          "INVALID_INPUT",
          "This transaction has ended. Await every call on it inside its callback.",
        );
      const given = partsOf(definition);
      checkAggregateId(id);
      const key = aggregateKey(given.rules.name, id);
      const lane = lanes.get(key) ?? { parts: given, last: Promise.resolve() };
      if (lanes.set(key, lane).size > LIMITS.aggregatesPerTransaction) {
        throw pastLimit(`may touch at most ${LIMITS.aggregatesPerTransaction} aggregates`);
      }
      if (lane.parts.rules.events !== given.rules.events) {
        throw new ContrailError(
          "INVALID_INPUT",
          `This transaction was given two definitions named ${formatValue(given.rules.name)}.`,
        );
      }
      const operation = { key, parts: lane.parts, id, command: commandOf(lane.parts) };
      const step = lane.last.then(() => perform(operation));
      lane.last = step;
      return shape(await step);
    })();
    if (over) return done;
    running++;
    done.then(
      () => running--,
      (error: unknown) => {
        running--;
        thrownByCalls.add(error);
        failure ??= { failed: true, error };
      },
    );
    return done;
  }

  const transaction = {
    execute: (
      definition: AggregateDefinition,
      id: string,
      name: string,
      input?: unknown,
      options: ExecuteOptions = {},
    ) =>
      call(
        definition,
        id,
        ({ rules }) => {
          checkOptions("execute in a transaction", options, ["expectedVersion", "metadata"]);
          const { expectedVersion = "any", metadata } = options;
          checkExpectedVersion(expectedVersion);
          checkOrigin(options);
          const all = { ...shared, ...copy(metadata) };
          return {
            name,
            expectedVersion,
            metadata: metadata || shared ? all : undefined,
            decide: deciderOf(rules, id, name, input, { metadata: all }),
          };
        },
        (step) => step,
      ),
    load: (definition: AggregateDefinition, id: string) =>
      call(
        definition,
        id,
        () => undefined,
        ({ state, version }) => ({ state, version }),
      ),
  } as Transaction;

  const run = async (): Promise<Ending<T>> => {
    let result: T;
    try {
      const returned = scope.run(() => callback(transaction));
      const pending = Promise.resolve(returned);
      if (isPromise(returned)) watchdog.watch(pending, CALLBACK);
      result = await pending;
      if (isContrailError(result, "REJECTED")) throw result;
    } catch (error) {
      throw thrownByCalls.has(error) ? error : fromUserCode(error);
    }
    // In the same tick as the count is read, so that no call can change a draft that is on its way to the log.
    over = true;
    if (!failure && holdsRejection(result) && !warnedOfRejections.has(logger)) {
      warnedOfRejections.add(logger);
      logger.warn(
        "The callback of a transaction returned a rejection inside its result, which does not reject the transaction. To reject it, return or throw the rejection itself.",
      );
    }
    return failure ?? (running > 0 ? { failed: true, error: leftRunning() } : { failed: false, result });
  };
  try {
    return await withTimeout(run(), wait, () => (isLoading() ? notLoaded() : tooSlow()));
  } catch (error) {
    return { failed: true, error };
  } finally {
    over = true;
    scope.close();
  }
}

function holdsRejection(result: unknown): boolean {
  const kind = typeof result === "object" && result !== null ? kindOf(result) : undefined;
  if (kind !== "array" && kind !== "object") return false;
  // By descriptor, so that no getter runs.
  const fields = Object.values(Object.getOwnPropertyDescriptors(result));
  return fields.some(({ value }) => isContrailError(value, "REJECTED"));
}

function leftRunning(): ContrailError {
  const message = "The callback of a transaction returned before its calls had ended. Await each. Nothing was stored.";
  return new ContrailError("INVALID_INPUT", message);
}

function notLoaded(): ContrailError {
  const message = "The aggregates of a transaction could not be loaded in time. Nothing was stored.";
  return new ContrailError("UNAVAILABLE", message);
}

function tooSlow(): ContrailError {
  return new ContrailError("TIMEOUT", "The callback of a transaction did not finish in time. Nothing was stored.");
}
