/** A message from the server that speaks as a stream's leader. */
import type { Wait } from "@contrail-es/runtime";
import { TransientError } from "../errors.js";
import { type ConsumerStart, createConsumer, deleteConsumer } from "./consumers/consumer.js";
import { Pull } from "./consumers/pull.js";
import { ReadBudget } from "./consumers/read-budget.js";
import { isMidWrite, type MessageQuery, type StoredMessage } from "./message.js";
import type { StreamChannel } from "./stream-channel.js";

type GetReply = { message?: { subject: string; seq: number; data?: string; hdrs?: string } };

// Base64 adds a third, and the rest of the reply takes a little.
const SAFE_PAYLOAD_FRACTION = 0.7;

/** One attempt at a get. If the stream is remote and the reply might be too large for the link, a consumer is used. */
export async function leaderGet(
  stream: StreamChannel,
  query: MessageQuery,
  wait: Wait,
  replyTimeoutMs?: number,
  onLost?: () => void,
): Promise<StoredMessage | undefined> {
  if (stream.isRemote) {
    const filter = "last_by_subj" in query ? query.last_by_subj : undefined;
    const { config, state, cluster } = await stream.infoOnce({ subjects_filter: filter }, wait, replyTimeoutMs);
    if (filter && !state.subjects) return undefined;
    const largest = Math.min(state.bytes, config.max_msg_size > 0 ? config.max_msg_size : Infinity);
    if (largest > SAFE_PAYLOAD_FRACTION * stream.client.maxPayload)
      return getThroughConsumer(stream, query, cluster?.leader, wait);
  }
  const { message } = await stream.apiOnce<GetReply>(
    `STREAM.MSG.GET.${stream.name}`,
    query,
    wait,
    replyTimeoutMs,
    onLost,
  );
  if (!message) return undefined;
  const { subject, seq, data = "", hdrs = "" } = message;
  const body = Buffer.from(data, "base64").toString();
  return {
    subject,
    sequence: stream.noteSequence(seq),
    body,
    isMidWrite: isMidWrite(Buffer.from(hdrs, "base64").toString("latin1")),
  };
}

/**
 * A consumer delivers a message without base64. The server places it on any replica, so this fails unless that leads.
 */
async function getThroughConsumer(
  stream: StreamChannel,
  query: MessageQuery,
  leader: string | undefined,
  wait: Wait,
): Promise<StoredMessage | undefined> {
  const { client } = stream;
  const consumer = await createConsumer(stream, startOf(query), wait);
  let pull: Pull | undefined;
  try {
    if (!stream.hasOneReplica && consumer.server !== leader)
      throw new TransientError(`${stream.name} was read from a follower, not its leader.`);
    const reservation = await ReadBudget.of(client.connection).large(client.maxDeliveryBytes, wait.signal);
    pull = new Pull(client, consumer, 1, reservation, "now");
    const [message] = await pull.take(wait.signal);
    if (pull.failure || pull.wasTooSmall) throw pull.failure ?? stream.timeoutError();
    const isPast = "seq" in query && query.next_by_subj === undefined && message?.sequence !== query.seq;
    if (!message || isPast || ("seq" in query && message.sequence < query.seq)) return undefined;
    stream.noteSequence(message.sequence);
    return message;
  } finally {
    pull?.end();
    void deleteConsumer(stream, consumer);
  }
}

function startOf(query: MessageQuery): ConsumerStart {
  if ("last_by_subj" in query) return { deliver_policy: "last", filter_subject: query.last_by_subj };
  if ("start_time" in query) return { deliver_policy: "by_start_time", opt_start_time: query.start_time };
  const filter_subject = query.next_by_subj === ">" ? undefined : query.next_by_subj;
  return { deliver_policy: "by_start_sequence", opt_start_seq: query.seq, filter_subject };
}
