import type { RecordedEvent } from "@contrail-es/event";
import {
  type Backoff,
  ContrailError,
  checkFunction,
  checkInteger,
  checkMilliseconds,
  checkOptions,
  type Logger,
  loggerFrom,
} from "@contrail-es/runtime";
import { PAGE } from "../messages/query.js";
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

/** Headers by name. */
export type HeaderValues = Readonly<Record<string, string>>;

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
  const {
    onEvent,
    offsets,
    headers,
    limit = PAGE.defaultLimit,
    pollMs = 1_000,
    timeoutMs = 30_000,
    backoff = {},
  } = options;
  const url = URL.canParse(String(options.url)) ? new URL(options.url) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password || url.searchParams.has("after")) {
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
  checkInteger("limit", limit, 1, PAGE.maxLimit);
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

/** Checks a caller's headers. The platform's own error would quote the value, which may be a secret. */
export function headersFrom(values: HeaderValues | undefined): Headers {
  try {
    return new Headers(values);
  } catch {
    throw new ContrailError("INVALID_INPUT", "headers must be an object of valid header names and values.");
  }
}
