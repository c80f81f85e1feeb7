import type { Wait } from "@contrail-es/runtime";
import { retryTransient } from "../errors.js";

/** For a request that several callers share. Its reply timeout bounds it, and each caller has its own deadline. */
export const NO_TIMEOUT: Wait = { timeoutMs: Infinity };

/**
 * How long to wait for a reply. Short at first, to resend soon after a loss, and longer in case the link is only slow.
 */
export function replyTimeoutAfter(lostReplies: number): number {
  return 1_000 * 2 ** Math.floor(lostReplies / 3);
}

/** Repeats a request until it is answered. `work` calls `onLost` for each lost reply, which lengthens the timeout. */
export function retryUntilAnswered<T>(
  work: (replyTimeoutMs: number, onLost: () => void) => Promise<T>,
  wait: Wait,
): Promise<T> {
  let lostReplies = 0;
  const onLost = (): number => lostReplies++;
  return retryTransient(() => work(replyTimeoutAfter(lostReplies), onLost), wait);
}
