import type { RecordedEvent } from "@contrail-es/event/portable";
import {
  type Backoff,
  ContrailError,
  checkFunction,
  checkInteger,
  checkMilliseconds,
  checkOptions,
  type Logger,
  loggerFrom,
} from "@contrail-es/runtime/portable";
import { type HeaderValues, headersFrom } from "../http/headers.js";
import { httpUrlFrom } from "../http/url.js";
import type { OffsetStore } from "./offsets.js";

/** The options of `consumeFeed`. */
export interface FeedConsumerOptions {
  /** The feed, such as `https://example.com/api/events`. */
  readonly url: string | URL;
  /** Gets each event at least once, in order. After a throw it gets the same event again. `signal` aborts at `stop`. */
  readonly onEvent: (event: RecordedEvent, context: { readonly signal: AbortSignal }) => unknown;
  /** Where the offset is kept: `fileOffsets(path)`, `memoryOffsets()` or a store of your own. */
  readonly offsets: OffsetStore;
  /** Sent with each request. A function is called each time, so that it can renew a token. */
  readonly headers?: HeaderValues | (() => HeaderValues | Promise<HeaderValues>) | undefined;
  /** Events per request, and so the most that a crash repeats. From 1 to 1,000; defaults to 100. */
  readonly limit?: number | undefined;
  /** The pause between requests once it has caught up. Defaults to 1 second. */
  readonly pollMs?: number | undefined;
  /** The pause after a failure doubles from `firstDelayMs` (250) to `maxDelayMs` (30,000), less some jitter. */
  readonly backoff?: { readonly firstDelayMs?: number; readonly maxDelayMs?: number } | undefined;
  /** How long a request, `pause` or `stop` may take, and a callback before it counts as stuck. Defaults to 30 seconds. */
  readonly timeoutMs?: number | undefined;
  /** Hears of each failure. Defaults to standard error. */
  readonly logger?: Logger | undefined;
}

/** The options, checked and with their defaults. */
export interface ConsumerSettings extends Pick<FeedConsumerOptions, "onEvent" | "offsets" | "headers"> {
  readonly url: URL;
  readonly limit: number;
  readonly pollMs: number;
  readonly backoff: Backoff;
  readonly timeoutMs: number;
  readonly logger: Logger;
}

const OPTIONS = ["url", "onEvent", "offsets", "headers", "limit", "pollMs", "backoff", "timeoutMs", "logger"];

/** Checks a caller's options. */
export function consumerSettingsFrom(options: FeedConsumerOptions): ConsumerSettings {
  checkOptions("consumeFeed", options, OPTIONS);
  const { onEvent, offsets, headers, limit = 100, pollMs = 1_000, timeoutMs = 30_000, backoff = {} } = options;
  const url = httpUrlFrom(options.url);
  if (!url || url.searchParams.has("after")) {
    // The URL is not shown, since it may hold a secret.
    const advice = "Credentials go in headers, and a starting position in offsets.";
    throw new ContrailError(
      "INVALID_INPUT",
      `url must be the http or https URL of a feed, with no user and no after. ${advice}`,
    );
  }
  checkFunction("onEvent", onEvent);
  checkFunction("offsets.load", offsets?.load);
  checkFunction("offsets.save", offsets.save);
  if (typeof headers !== "function") headersFrom(headers);
  checkInteger("limit", limit, 1, 1_000);
  checkMilliseconds("pollMs", pollMs);
  checkMilliseconds("timeoutMs", timeoutMs);
  checkOptions("backoff", backoff, ["firstDelayMs", "maxDelayMs"]);
  const { firstDelayMs = 250, maxDelayMs = 30_000 } = backoff;
  checkMilliseconds("backoff.firstDelayMs", firstDelayMs);
  checkMilliseconds("backoff.maxDelayMs", maxDelayMs);
  return {
    url,
    onEvent,
    offsets,
    headers,
    limit,
    pollMs,
    timeoutMs,
    backoff: { firstDelayMs, maxDelayMs },
    logger: loggerFrom(options.logger),
  };
}
