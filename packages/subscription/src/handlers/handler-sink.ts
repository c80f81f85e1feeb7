import { causedBy, currentCause, type RecordedEvent } from "@contrail-es/event";
import {
  ContrailError,
  checkFunction,
  checkInteger,
  currentTrace,
  invalidInput,
  isContrailError,
  isPromise,
  type Logger,
  runMiddleware,
} from "@contrail-es/runtime";
import { aggregateHashOf } from "@contrail-es/store";
import type { EventSink, RoutedEvent } from "../delivery/event-sink.js";
import { HandlerFault } from "../failures/faults.js";
import { roleOf } from "../registry/keys.js";
import type { HandlerContext, HandlerMiddleware } from "../subscription.js";
import { PendingHandler } from "./pending-handler.js";
import { handlersFrom, sourceFrom } from "./source.js";

type Batch = readonly RoutedEvent<unknown>[];
type Handler = (event: RecordedEvent, context: HandlerContext) => unknown;

/** The options of a subscription that say what it does, with their types taken off. */
export interface Handlers {
  readonly name: string;
  readonly from: unknown;
  readonly on?: unknown;
  readonly onBatch?: (events: readonly RecordedEvent[], context: HandlerContext) => unknown;
  readonly batchSize?: number | undefined;
  readonly middleware?: readonly HandlerMiddleware[] | undefined;
}

/** Whether the running code was called by a handler of this subscription. */
export function isInsideHandlerOf(name: string): boolean {
  return currentCause()?.handler === roleOf(name);
}

/** Calls a subscription's handlers. Partitions go by aggregate, so each aggregate's events stay in order. */
export function handlerSink(options: Handlers, logger: Logger): Omit<EventSink, "checkpoints"> {
  const { name, onBatch, batchSize = onBatch ? 500 : 1, middleware = [] } = options;
  const source = sourceFrom(options.from);
  if ((options.on === undefined) === (onBatch === undefined))
    throw new ContrailError("INVALID_INPUT", "subscribe takes either on or onBatch.");
  const on = onBatch === undefined ? handlersFrom<Handler>("on", options.on, source) : undefined;
  if (on && options.batchSize !== undefined)
    throw new ContrailError("INVALID_INPUT", "batchSize goes with onBatch, not with on.");
  if (!on) checkFunction("onBatch", onBatch);
  checkInteger("batchSize", batchSize, 1, 10_000);
  if (!Array.isArray(middleware)) throw invalidInput("middleware", "an array of functions", middleware);
  for (const one of middleware) checkFunction("Each middleware", one);
  const handler = roleOf(name);
  let hasWarned = false;

  function checkResult(result: unknown): undefined {
    if (hasWarned || !isContrailError(result, "REJECTED")) return;
    hasWarned = true;
    logger.warn(`A handler of ${name} returned a rejection, and its event counts as handled. To fail, throw it.`);
  }

  function handle(batch: Batch, context: HandlerContext, pending: PendingHandler): undefined | Promise<undefined> {
    if (on && batch.length > 1) return handleEach(batch, context, pending);
    const { event } = batch[0] as RoutedEvent<unknown>;
    const events = batch.map(({ event }) => event);
    const call = (): unknown => (on ? on.get(event.type)?.(event, context) : onBatch?.(events, context));
    // No one event is the cause of what a batch handler does.
    const traceparent = currentTrace();
    const cause = on
      ? { id: event.id, correlationId: event.correlationId, handler, traceparent }
      : { handler, traceparent };
    try {
      const result = causedBy(
        cause,
        middleware.length === 0 ? call : () => runMiddleware(middleware, { ...context, events }, call),
      );
      if (!isPromise(result)) return checkResult(result);
      // Query builders start their work at each call of `then`, so all who wait share one promise.
      const promise = Promise.resolve(result);
      pending.begin(promise, event.position);
      return promise.then(
        (value) => {
          pending.end();
          return checkResult(value);
        },
        (error: unknown) => {
          pending.end();
          return blame(error);
        },
      );
    } catch (error) {
      return blame(error);
    }
  }

  // The parts of a retired event come together. So do the events of a commit that failed as one, once it can be read.
  async function handleEach(batch: Batch, context: HandlerContext, pending: PendingHandler): Promise<undefined> {
    for (const routed of batch) await handle([routed], context, pending);
  }

  return {
    source,
    types: on && new Set(on.keys()),
    batchSize,
    openPartition: async ({ registration: { partitions }, partition, watch }) => {
      const pending = new PendingHandler(watch);
      return {
        mayOwn: (entry) => partitions === 1 || aggregateHashOf(entry) % partitions === partition,
        route: () => true,
        handle: (batch, context) => handle(batch, context, pending),
      };
    },
  };
}

function blame(error: unknown): never {
  throw new HandlerFault(error);
}
