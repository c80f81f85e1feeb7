import { aggregateKey, checkAggregateId, checkOrigin, EVENT_LIMITS } from "@contrail-es/event";
import {
  ContrailError,
  checkOptions,
  copy,
  type Deadline,
  formatValue,
  fromUserCode,
  isContrailError,
  isPromise,
  kindOf,
  type Logger,
  type Watchdog,
  type WatchedCall,
  withTimeout,
} from "@contrail-es/runtime";
import { type CallScope, checkExpectedVersion } from "@contrail-es/store";
import type { ExecuteOptions } from "../aggregates.js";
import type { AggregateParts } from "../assemble-parts.js";
import type { Submit, TransactionClaims } from "../claims/transaction-claims.js";
import type { AggregateDefinition } from "../definition/types.js";
import { prepareDecide } from "../execution/deciding/decide-command.js";
import type { Decide } from "../execution/request.js";
import { CALLBACK_SCOPE, type IdSource } from "../idempotency/id-sequence.js";
import type { Step } from "../state/draft.js";
import { limitExceededError } from "./errors.js";
import type { TransactionContext, TransactionWithClaims } from "./transaction.js";

/** One call on a transaction. A load has no command. */
export interface Operation {
  /** The aggregate's type and id in one string. */
  readonly key: string;
  readonly parts: AggregateParts;
  readonly id: string;
  readonly command?: { readonly name: string; readonly decide: Decide } & Pick<
    ExecuteOptions,
    "expectedVersion" | "metadata"
  >;
}

/** How a run of the callback ended. */
export type CallbackResult<T> =
  { readonly failed: false; readonly result: T } | { readonly failed: true; readonly error: unknown };

/** What a run of a callback needs. */
export interface CallbackPlan<T> {
  readonly callback: (transaction: TransactionWithClaims, context: TransactionContext) => T | Promise<T>;
  /** Throws in place of the error that failed a run. `isFromCall` says that a call on `tx` threw that error. */
  readonly rethrow?: ((error: unknown, isFromCall: boolean) => Promise<never>) | undefined;
  readonly partsOf: (definition: AggregateDefinition) => AggregateParts;
  readonly claims: TransactionClaims;
  /** For the events of every command. */
  readonly metadata: ExecuteOptions["metadata"];
  /** In milliseconds. The callback and every `decide` of the run get this one time. */
  readonly now: number;
  readonly ids: IdSource;
  readonly deadline: Deadline;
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
 * Runs a callback once, and hands its calls to `perform`: those on one aggregate in order. A call that fails, fails the
 * run even if the callback catches the error, and so does a call left running. Else half of a transfer could be stored.
 */
export async function runCallback<T>(
  {
    callback,
    rethrow,
    partsOf,
    claims,
    metadata: sharedMetadata,
    now,
    ids,
    deadline,
    logger,
    watchdog,
  }: CallbackPlan<T>,
  scope: CallScope,
  perform: (operation: Operation) => Promise<Step>,
  isLoading: () => boolean,
): Promise<CallbackResult<T>> {
  const callsByAggregate = new Map<string, { readonly parts: AggregateParts; last: Promise<unknown> }>();
  // What the calls on `tx` threw. Any other error of the callback is about some other call.
  const thrownByCalls = new Set<unknown>();
  const commandCounts = new Map<string, number>();
  const clock = { now: () => now };
  let running = 0;
  let failure: CallbackResult<T> | undefined;
  let hasEnded = false;

  /** Hands an operation to `perform`, after the earlier ones on its aggregate. */
  function submit(
    given: AggregateParts,
    id: string,
    commandOf: (parts: AggregateParts) => Operation["command"],
  ): Promise<Step> {
    checkAggregateId(id);
    const key = aggregateKey(given.compiled.name, id);
    const calls = callsByAggregate.get(key) ?? { parts: given, last: Promise.resolve() };
    if (callsByAggregate.set(key, calls).size > EVENT_LIMITS.aggregatesPerTransaction) {
      throw limitExceededError(`may touch at most ${EVENT_LIMITS.aggregatesPerTransaction} aggregates`);
    }
    if (calls.parts.compiled.events !== given.compiled.events) {
      throw new ContrailError(
        "INVALID_INPUT",
        `This transaction was given two definitions named ${formatValue(given.compiled.name)}.`,
      );
    }
    const operation = { key, parts: calls.parts, id, command: commandOf(calls.parts) };
    const step = calls.last.then(() => perform(operation));
    calls.last = step;
    return step;
  }

  /** Runs one call on `tx`, and keeps count of whether it is running and whether it failed. */
  function track<R>(work: () => Promise<R>): Promise<R> {
    const done = (async (): Promise<R> => {
      if (hasEnded)
        throw new ContrailError(
          "INVALID_INPUT",
          "This transaction has ended. Await every call on it inside its callback.",
        );
      return await work();
    })();
    if (hasEnded) return done;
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

  function call<R>(
    definition: AggregateDefinition,
    id: string,
    commandOf: (parts: AggregateParts) => Operation["command"],
    toResult: (step: Step) => R,
  ): Promise<R> {
    return track(() => submit(partsOf(definition), id, commandOf).then(toResult));
  }

  const submitClaim: Submit = (parts, id, command) => submit(parts, id, () => command);
  const transaction = {
    claim: (kind, value, owner) => track(() => claims.claim(submitClaim, kind, value, owner)),
    release: (kind, value, owner) => track(() => claims.release(submitClaim, kind, value, owner)),
    ownerOf: (kind, value) => track(() => claims.ownerOf(submitClaim, kind, value)),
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
        (parts) => {
          checkOptions("execute in a transaction", options, ["expectedVersion", "metadata"]);
          const { expectedVersion = "any", metadata } = options;
          checkExpectedVersion(expectedVersion);
          checkOrigin(options);
          const merged = { ...sharedMetadata, ...copy(metadata) };
          const key = aggregateKey(parts.compiled.name, id);
          const step = (commandCounts.get(key) ?? 0) + 1;
          commandCounts.set(key, step);
          return {
            name,
            expectedVersion,
            metadata: metadata || sharedMetadata ? merged : undefined,
            decide: prepareDecide(parts, id, name, input, { metadata: merged }, { clock, ids, step }),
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
  } as TransactionWithClaims;

  const run = async (): Promise<CallbackResult<T>> => {
    let result: T;
    try {
      const returned = scope.run(() => callback(transaction, { now: new Date(now), newId: ids(CALLBACK_SCOPE) }));
      const pending = Promise.resolve(returned);
      if (isPromise(returned)) watchdog.watch(pending, CALLBACK);
      result = await pending;
      if (isContrailError(result, "REJECTED")) throw result;
    } catch (error) {
      const isFromCall = thrownByCalls.has(error);
      if (!isFromCall) fromUserCode(error);
      if (rethrow) return rethrow(error, isFromCall);
      throw error;
    }
    // Set in the same tick in which `running` is read, so that no call can change a draft that is on its way to the log.
    hasEnded = true;
    if (failure?.failed && rethrow) return rethrow(failure.error, true);
    if (!failure && holdsRejection(result) && !warnedOfRejections.has(logger)) {
      warnedOfRejections.add(logger);
      logger.warn(
        "The callback of a transaction returned a rejection inside its result, which does not reject the transaction. To reject it, return or throw the rejection itself.",
      );
    }
    return failure ?? (running > 0 ? { failed: true, error: leftRunningError() } : { failed: false, result });
  };
  try {
    return await withTimeout(run(), deadline, () => (isLoading() ? loadTimeoutError() : callbackTimeoutError()));
  } catch (error) {
    return { failed: true, error };
  } finally {
    hasEnded = true;
    scope.close();
  }
}

function holdsRejection(result: unknown): boolean {
  const kind = typeof result === "object" && result !== null ? kindOf(result) : undefined;
  if (kind !== "array" && kind !== "object") return false;
  // The fields are read by descriptor, so that none of the user's getters runs.
  const fields = Object.values(Object.getOwnPropertyDescriptors(result));
  return fields.some(({ value }) => isContrailError(value, "REJECTED"));
}

function leftRunningError(): ContrailError {
  const message = "The callback of a transaction returned before its calls had ended. Await each. Nothing was stored.";
  return new ContrailError("INVALID_INPUT", message);
}

function loadTimeoutError(): ContrailError {
  const message = "The aggregates of a transaction could not be loaded in time. Nothing was stored.";
  return new ContrailError("UNAVAILABLE", message);
}

function callbackTimeoutError(): ContrailError {
  return new ContrailError("TIMEOUT", "The callback of a transaction did not finish in time. Nothing was stored.");
}
