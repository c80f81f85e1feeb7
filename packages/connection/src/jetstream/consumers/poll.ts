import { SingleFlight, sleep, type Wait, withTimeout } from "@contrail-es/runtime";
import { directNext, reachedEnd } from "../direct-get.js";
import type { StoredMessage } from "../message.js";
import { NO_TIMEOUT, retryUntilAnswered } from "../reply-timeout.js";
import type { StreamChannel } from "../stream-channel.js";

const POLL_MS = 100;

const infoRequests = new SingleFlight<unknown, StreamChannel>();

/**
 * The next messages of a stream without a consumer, for when the server refuses more consumers. If there are none,
 * it returns none after a moment. All the readers of a stream that wait share one request for its last sequence.
 */
export async function poll(
  stream: StreamChannel,
  range: { after: number; filter?: string | undefined; most: number },
  wait: Wait,
): Promise<{ messages: StoredMessage[]; isReplicaEnd: boolean }> {
  // Read the time limit now, so that time spent queueing in the read budget does not count against the server.
  const { timeoutMs, signal } = wait;
  if (stream.knownSequence > range.after) {
    const batch = await retryUntilAnswered((replyTimeoutMs) => directNext(stream, range, replyTimeoutMs, signal), wait);
    if (batch.messages.length > 0) return { messages: batch.messages, isReplicaEnd: reachedEnd(batch, range.most) };
  }
  const asking = infoRequests.run(() => sleep(POLL_MS).then(() => stream.infoOnce({}, NO_TIMEOUT)), stream);
  await withTimeout(asking, { timeoutMs: POLL_MS + timeoutMs, signal }, stream.timeoutError);
  return { messages: [], isReplicaEnd: false };
}
