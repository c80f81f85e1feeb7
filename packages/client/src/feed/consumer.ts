import type { Position } from "@contrail-es/event/portable";
import type { WaitOptions } from "@contrail-es/runtime/portable";
import { FeedLoop } from "./loop.js";
import { consumerSettingsFrom, type FeedConsumerOptions } from "./options.js";
import type { FeedConsumerStatus } from "./status.js";

/** Follows a feed over HTTP. */
export interface FeedConsumer extends AsyncDisposable {
  /**
   * How the consumer is doing at this moment.
   *
   * @example
   * ```ts
   * import type { FeedConsumer } from "contrail-es/http";
   * declare const consumer: FeedConsumer;
   *
   * const { state, position, lastError } = consumer.status();
   * ```
   */
  status(): FeedConsumerStatus;
  /**
   * Resolves once every event up to `position` has been handled. Throws `TIMEOUT`, saying why, if that takes too long.
   *
   * @example
   * ```ts
   * import type { FeedConsumer } from "contrail-es/http";
   * declare const consumer: FeedConsumer;
   * declare const position: string;
   *
   * await consumer.waitFor(position, { timeoutMs: 5_000 });
   * ```
   */
  waitFor(position: Position, options?: WaitOptions): Promise<void>;
  /**
   * Finishes the current event, saves the offset, and then asks for nothing until `resume`.
   *
   * @example
   * ```ts
   * import type { FeedConsumer } from "contrail-es/http";
   * declare const consumer: FeedConsumer;
   *
   * await consumer.pause();
   * ```
   */
  pause(options?: WaitOptions): Promise<void>;
  /**
   * Ends a `pause`.
   *
   * @example
   * ```ts
   * import type { FeedConsumer } from "contrail-es/http";
   * declare const consumer: FeedConsumer;
   *
   * consumer.resume();
   * ```
   */
  resume(): void;
  /**
   * Finishes the current event, saves the offset and ends. Throws if the offset could not be saved.
   *
   * @example
   * ```ts
   * import type { FeedConsumer } from "contrail-es/http";
   * declare const consumer: FeedConsumer;
   *
   * process.once("SIGTERM", () => consumer.stop());
   * ```
   */
  stop(options?: WaitOptions): Promise<void>;
}

/**
 * Starts following the feed of a `createHandler`, with no access to NATS. It retries every failure, and skips nothing.
 *
 * @example
 * ```ts
 * import { consumeFeed, fileOffsets } from "contrail-es/http";
 *
 * const consumer = consumeFeed({
 *   url: "https://example.com/api/events",
 *   offsets: fileOffsets("data/offset"),
 *   onEvent: (event) => console.log(event.type, event.data),
 * });
 * ```
 */
export function consumeFeed(options: FeedConsumerOptions): FeedConsumer {
  const loop = new FeedLoop(consumerSettingsFrom(options));
  return {
    status: () => loop.status(),
    waitFor: (position, wait = {}) => loop.waitFor(position, wait),
    pause: (wait = {}) => loop.pause(wait),
    resume: () => loop.resume(),
    stop: (wait = {}) => loop.stop(wait),
    [Symbol.asyncDispose]: () => loop.stop({}),
  };
}
