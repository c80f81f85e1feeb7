import type { Metadata, Origin } from "@contrail-es/event";
import type { InputOf, Middleware, OutputOf, Schema, WaitOptions } from "@contrail-es/runtime";
import type { Topic } from "./topic.js";

/** What a handler is given. */
export interface BusMessage<Data = unknown> {
  readonly topic: string;
  readonly data: Data;
  readonly id: string;
  /** When it was sent, by the sender's clock. */
  readonly time: Date;
  readonly metadata: Metadata;
  /** Names the conversation. A message that is given none, and is sent by no handler, starts one with its own id. */
  readonly correlationId: string;
  /** Names the event or message that directly caused this one. */
  readonly causationId: string | undefined;
  /** Aborts when the work is no longer waited for. */
  readonly signal: AbortSignal;
}

/** A message on its way out or in. What middleware sets before `next` is what the next step sees. */
export interface BusContext extends BusMessage {
  readonly phase: "publish" | "handle";
  /** Whether the sender waits for a reply, which `next` then resolves to and the middleware must return. */
  readonly isRequest: boolean;
  data: unknown;
  metadata: Metadata;
  signal: AbortSignal;
}

/** Wraps the publishing and the handling of messages. `context.phase` tells which. */
export type BusMiddleware = Middleware<BusContext>;

/** The options of `publish` and `request`. */
export interface BusSendOptions extends Origin, WaitOptions {}

/** The options of `subscribe`. `signal` and `timeoutMs` bound the subscribing, not the subscription. */
export interface BusSubscribeOptions extends WaitOptions {
  /** Of the matching subscriptions with the same group, in any process, only one gets each message. */
  readonly group?: string | undefined;
  /** How many messages may wait for the handler before new ones are dropped. Defaults to 10,000. */
  readonly queueSize?: number | undefined;
  /** How many messages are handled at once. Defaults to 1. */
  readonly concurrency?: number | undefined;
  /** Wraps this handler only, inside the middleware given to `use`. */
  readonly middleware?: readonly BusMiddleware[] | undefined;
  /** `false` for an observer, which sees requests and leaves the answering to others. */
  readonly reply?: boolean | undefined;
}

/** A handler that is listening. */
export interface BusSubscription extends AsyncDisposable {
  /** How many messages arrived and were not handled: the queue was full, they were unreadable, or a stop cut them off. */
  readonly dropped: number;
  /**
   * Stops listening, and lets the queue finish. If time runs out, drops the rest and aborts the handlers' signal.
   *
   * @example
   * ```ts
   * import type { BusSubscription } from "contrail-es/bus";
   * declare const subscription: BusSubscription;
   *
   * await subscription.stop({ timeoutMs: 5_000 });
   * ```
   */
  stop(options?: WaitOptions): Promise<void>;
}

/** Messages between the apps of one namespace. Nothing is stored, so delivery is at most once. */
export interface Bus {
  /**
   * Sends to whoever listens now. Resolves once the message is handed to the connection, not once it has arrived.
   * It waits while the server is far behind in reading.
   *
   * @example
   * ```ts
   * import type { Bus } from "contrail-es/bus";
   * declare const bus: Bus;
   *
   * await bus.publish("orders.placed", { id: "order-1" });
   * ```
   */
  publish<Data extends Schema>(
    topic: Topic<Data>,
    data: NoInfer<InputOf<Data>>,
    options?: BusSendOptions,
  ): Promise<void>;
  publish(topic: string, data?: unknown, options?: BusSendOptions): Promise<void>;
  /**
   * Sends, and gives what the first handler to finish returns or throws. With no listener it is `UNAVAILABLE`.
   *
   * @example
   * ```ts
   * import type { Bus } from "contrail-es/bus";
   * declare const bus: Bus;
   *
   * const price = await bus.request("prices.get", { sku: "tea" }, { timeoutMs: 500 });
   * ```
   */
  request<Data extends Schema, Reply extends Schema | undefined>(
    topic: Topic<Data, Reply>,
    data: NoInfer<InputOf<Data>>,
    options?: BusSendOptions,
  ): Promise<Reply extends Schema ? OutputOf<Reply> : unknown>;
  request(topic: string, data?: unknown, options?: BusSendOptions): Promise<unknown>;
  /**
   * Resolves once the server has the subscription. In a pattern, `*` is any one part and a last `>` is one or more.
   *
   * @example
   * ```ts
   * import type { Bus } from "contrail-es/bus";
   * declare const bus: Bus;
   *
   * await bus.subscribe("orders.*", ({ topic, data }) => console.log(topic, data), { group: "mailers" });
   * ```
   */
  subscribe<Data extends Schema, Reply extends Schema | undefined>(
    topic: Topic<Data, Reply>,
    handler: (
      message: BusMessage<OutputOf<Data>>,
    ) => NoInfer<Reply extends Schema ? InputOf<Reply> | PromiseLike<InputOf<Reply>> : unknown>,
    options?: BusSubscribeOptions,
  ): Promise<BusSubscription>;
  subscribe(
    pattern: string,
    handler: (message: BusMessage) => unknown,
    options?: BusSubscribeOptions,
  ): Promise<BusSubscription>;
  /**
   * Wraps all that this app publishes and handles from now on. The first added is outermost.
   *
   * @example
   * ```ts
   * import type { Bus } from "contrail-es/bus";
   * declare const bus: Bus;
   *
   * bus.use((context, next) => {
   *   console.log(context.phase, context.topic);
   *   return next();
   * });
   * ```
   */
  use(middleware: BusMiddleware): void;
}
