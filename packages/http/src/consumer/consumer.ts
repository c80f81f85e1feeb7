import type { Position } from "@contrail-es/event";
import type { WaitOptions } from "@contrail-es/runtime";
import { FeedLoop } from "./loop.js";
import { consumerSettingsFrom, type FeedConsumerOptions } from "./options.js";

/** How a feed consumer is doing. */
export interface FeedConsumerStatus {
  /** `live` once the feed had no more to give; `retrying` from a failure until the next success. */
  readonly state: "catching-up" | "live" | "retrying" | "paused" | "stopped";
  /** Every event up to here has been handled. */
  readonly position: Position | undefined;
  /** Failures in a row. */
  readonly failures: number;
  /** What the last of them threw, or a `TIMEOUT` that names a callback while it is stuck. */
  readonly lastError: unknown;
}

/** Follows a feed over HTTP. */
export interface FeedConsumer extends AsyncDisposable {
  status(): FeedConsumerStatus;
  /** Resolves once every event up to `position` has been handled. Throws `TIMEOUT`, saying why, if that takes too long. */
  waitFor(position: Position, options?: WaitOptions): Promise<void>;
  /** Finishes the event in hand, saves the offset, and then asks for nothing until `resume`. */
  pause(options?: WaitOptions): Promise<void>;
  /** Ends a `pause`. */
  resume(): void;
  /** Finishes the event in hand, saves the offset and ends. Throws if the offset could not be saved. */
  stop(options?: WaitOptions): Promise<void>;
}

/** Starts following the feed of a `createHandler`, with no access to NATS. It retries every failure, and skips nothing. */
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
