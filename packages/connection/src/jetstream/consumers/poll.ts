import { sleep, type Wait, withTimeout } from "@contrail-es/runtime";
import { directNext } from "../direct-get.js";
import type { StoredMessage } from "../message.js";
import { persistPatiently, type StreamChannel } from "../stream-channel.js";

const POLL_MS = 100;

const polls = new WeakMap<StreamChannel, Promise<unknown>>();

/**
 * The next messages of a stream without a consumer, for when the server will give no more of those. If there are none,
 * it returns none after a moment. All the readers of a stream that wait share one question about its end.
 */
export async function poll(
  stream: StreamChannel,
  range: { after: number; filter?: string | undefined; most: number },
  wait: Wait,
): Promise<StoredMessage[]> {
  // The time that a reader spends waiting for its turn is not the server's.
  const { timeoutMs, signal } = wait;
  if (stream.seen > range.after) {
    const { messages } = await persistPatiently((patienceMs) => directNext(stream, range, patienceMs, signal), wait);
    if (messages.length > 0) return messages;
  }
  let asking = polls.get(stream);
  if (!asking) {
    asking = sleep(POLL_MS)
      .then(() => stream.infoOnce({}, { timeoutMs: Infinity }))
      .finally(() => polls.delete(stream));
    polls.set(stream, asking);
  }
  await withTimeout(asking, { timeoutMs: POLL_MS + timeoutMs, signal }, stream.tooSlow);
  return [];
}
