import { setImmediate } from "node:timers/promises";
import { ORIGIN_OPTIONS } from "@contrail-es/event";
import {
  checkFunction,
  checkInteger,
  checkOptions,
  closedError,
  createCallRunner,
  Deadline,
  type InFlightTracker,
  invalidInput,
  type Logger,
  WAIT_OPTIONS,
  type Wait,
  type WaitOptions,
  type Watchdog,
  waitFrom,
} from "@contrail-es/runtime";
import type { Bus, BusMessage, BusMiddleware, BusSendOptions, BusSubscribeOptions, BusSubscription } from "./bus.js";
import { Receiver } from "./receiving/receiver.js";
import { Sender } from "./sending/sender.js";
import { filterOf, queueOf } from "./subjects.js";
import { type Topic, topicParts } from "./topic.js";
import type { BusTransport } from "./transport/transport.js";

const SUBSCRIBE_OPTIONS = ["group", "queueSize", "concurrency", "middleware", "reply"];
// Publishing waits for nothing, so a loop of it would otherwise keep sockets, timers and handlers from running.
const PUBLISHES_PER_TURN = 256;

/** What a bus needs from its app, or from `connectBus`. */
export interface BusSettings {
  readonly logger: Logger;
  readonly timeoutMs: number;
  readonly calls: InFlightTracker;
  readonly watchdog: Watchdog;
}

/** A bus, and the two steps in which it is closed. */
export interface RunningBus {
  readonly bus: Bus;
  /** Whether it has no subscriptions. */
  isIdle(): boolean;
  /** Ends its subscriptions. Sending still works, for the handlers that remain. */
  close(deadline: Deadline): Promise<void>;
  /** Fails the requests that still wait. In memory no connection closes, so nothing else would. */
  abandon(): void;
}

/** Builds a bus on a transport. */
export function createBus(transport: BusTransport, { logger, timeoutMs, calls, watchdog }: BusSettings): RunningBus {
  const call = createCallRunner(calls, timeoutMs);
  const sender = new Sender(transport);
  const stops = new Set<(wait: Wait) => Promise<void>>();
  // Replaced, never changed, so that a message in flight keeps the chain that it started with.
  let chain: readonly BusMiddleware[] = [];
  let published = 0;
  let closing = false;

  function publish(topic: string | Topic, data?: unknown, options: BusSendOptions = {}): Promise<void> {
    return call("publish", options, ORIGIN_OPTIONS, async (wait) => {
      await sender.send({ topic, data, options, isRequest: false, middleware: chain }, wait);
      if (++published % PUBLISHES_PER_TURN === 0) await setImmediate();
    });
  }

  function request(topic: string | Topic, data?: unknown, options: BusSendOptions = {}): Promise<unknown> {
    return call("request", options, ORIGIN_OPTIONS, (wait) =>
      sender.send({ topic, data, options, isRequest: true, middleware: chain }, wait),
    );
  }

  function subscribe(
    topic: string | Topic,
    handler: (message: BusMessage) => unknown,
    options: BusSubscribeOptions = {},
  ): Promise<BusSubscription> {
    return call("subscribe", options, SUBSCRIBE_OPTIONS, async (wait) => {
      if (closing) throw closedError();
      const { name: pattern, schema, reply: replySchema } = topicParts(topic);
      const { group, queueSize = 10_000, concurrency = 1, middleware = [], reply: replies = true } = options;
      const [filter, queue] = [filterOf(pattern), group === undefined ? undefined : queueOf(group)];
      checkFunction("The handler", handler);
      checkInteger("queueSize", queueSize, 0);
      checkInteger("concurrency", concurrency, 1);
      if (typeof replies !== "boolean") throw invalidInput("reply", "true or false", replies);
      if (!Array.isArray(middleware)) throw invalidInput("middleware", "an array of functions", middleware);
      const own: readonly BusMiddleware[] = [...middleware];
      for (const each of own) checkFunction("Each middleware", each);

      const receiver = new Receiver({
        pattern,
        schema,
        replySchema,
        handler,
        middleware: () => chain.concat(own),
        queueSize,
        concurrency,
        replies,
        logger,
        watchdog,
      });
      const unsubscribe = await transport.subscribe(filter, queue, receiver.deliver, wait);
      const stopWithin = async (stopWait: Wait): Promise<void> => {
        const stopped = receiver.stop(unsubscribe, new Deadline(stopWait)).then(() => stops.delete(stopWithin));
        if (!receiver.isInsideHandler) await stopped;
      };
      if (closing) {
        await stopWithin(wait);
        throw closedError();
      }
      stops.add(stopWithin);

      async function stop(stopOptions: WaitOptions = {}): Promise<void> {
        checkOptions("stop", stopOptions, WAIT_OPTIONS);
        await stopWithin(waitFrom(stopOptions, timeoutMs));
      }
      return {
        get dropped() {
          return receiver.drops.total;
        },
        stop,
        [Symbol.asyncDispose]: () => stop(),
      };
    });
  }

  function use(middleware: BusMiddleware): void {
    checkFunction("The middleware", middleware);
    chain = [...chain, middleware];
  }

  async function close(deadline: Deadline): Promise<void> {
    closing = true;
    await Promise.all([...stops].map((stop) => stop(deadline)));
  }

  return {
    bus: { publish, request, subscribe, use } as Bus,
    isIdle: () => stops.size === 0,
    close,
    abandon: () => sender.end(closedError()),
  };
}
