import type { Position } from "@contrail-es/event/portable";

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
