import { backoffMs } from "@contrail-es/runtime/portable";
import type { Failure } from "./failure.js";

const BACKOFF = { firstDelayMs: 100, maxDelayMs: 5_000 };
const MAX_REFUSALS = 3;

/** Decides, from the failures so far, whether and when a call or a live query is tried again. */
export class Retries {
  #failures = 0;
  #refusals = 0;

  /** Counts a failure. Gives the pause before the next attempt, or `Infinity` if there should be none. */
  delayMsAfter({ kind, retryAfterMs = 0 }: Failure): number {
    if (kind === "fault" || (kind === "refusal" && ++this.#refusals >= MAX_REFUSALS)) return Infinity;
    return retryAfterMs + backoffMs(BACKOFF, ++this.#failures);
  }
}
