/**
 * Direct gets. Any replica of a stream may answer one, and so may any mirror of it, which can be filtered, rewritten
 * or left over from a stream that was deleted. Only a reply that carries a message names the stream that sent it.
 */
import type { Wait } from "@contrail-es/runtime";
import type { Msg } from "@nats-io/transport-node";
import type { Request } from "../client/requests.js";
import { TransientError } from "../errors.js";
import { headerIn, headerTextOf, textOf } from "../nats-internals/wire.js";
import { ReadBudget } from "./consumers/read-budget.js";
import { isMidWrite, type MessageQuery, type StoredMessage } from "./message.js";
import type { StreamChannel } from "./stream-channel.js";

const END_OF_BATCH = 204;
const BATCH_BYTES = 256 * 1024;

/** Messages from one replica of the stream itself. An empty batch proves nothing, since a mirror may have sent it. */
export interface DirectBatch {
  readonly messages: StoredMessage[];
  /** How many more messages that replica has for the same query. */
  readonly pending: number;
  /** That replica's last sequence, if the query was for the last message of a subject. */
  readonly upTo: number;
  /** The size of the replies, which is more than the server counts against `max_bytes`. */
  readonly bytes: number;
}

/** A message from some replica of the stream. `undefined` proves nothing: a replica may be behind. */
export async function directGet(
  stream: StreamChannel,
  query: MessageQuery,
  replyTimeoutMs: number,
  wait: Wait,
): Promise<StoredMessage | undefined> {
  return messageIn(await stream.send(requestFor(stream, query, replyTimeoutMs), wait), stream);
}

/** The last message of a subject on some replica, and that replica's last sequence. */
export function directLast(
  stream: StreamChannel,
  subject: string,
  replyTimeoutMs: number,
  wait: Wait,
): Promise<DirectBatch> {
  return requestBatch(stream, requestFor(stream, { multi_last: [subject] }, replyTimeoutMs), wait);
}

/**
 * The next messages after a sequence, from some replica. It queues in the read budget with the scans, so it delays no
 * write.
 */
export async function directNext(
  stream: StreamChannel,
  { after, filter = ">", most }: { after: number; filter?: string | undefined; most: number },
  replyTimeoutMs: number,
  signal: AbortSignal | undefined,
): Promise<DirectBatch> {
  const { connection, maxPayload } = stream.client;
  const query = { seq: after + 1, next_by_subj: filter, batch: most, max_bytes: BATCH_BYTES };
  // The server stops only after the message that passes max_bytes.
  const reservation = await ReadBudget.of(connection).large(BATCH_BYTES + maxPayload, signal);
  try {
    const request = { ...requestFor(stream, query, replyTimeoutMs), replyBytes: 0 };
    return await requestBatch(stream, request, { timeoutMs: Infinity, signal });
  } finally {
    reservation.release();
  }
}

/** Whether a batch of `directNext` stopped because its replica had no more, and not at a limit. */
export function reachedEnd({ messages, pending, bytes }: DirectBatch, most: number): boolean {
  return messages.length > 0 && messages.length < most && bytes < BATCH_BYTES && pending === 0;
}

function requestFor({ client, name, replyBytes }: StreamChannel, query: object, replyTimeoutMs: number): Request {
  return {
    subject: `${client.apiPrefix}.DIRECT.GET.${name}`,
    payload: JSON.stringify(query),
    replyTimeoutMs,
    replyBytes,
  };
}

async function requestBatch(stream: StreamChannel, request: Request, wait: Wait): Promise<DirectBatch> {
  const messages: StoredMessage[] = [];
  let hasGap = false;
  let bytes = 0;
  const isLast = (reply: Msg): boolean => {
    const { headers } = reply;
    if (!headers || headers.code > 0) return true;
    // A mirror's messages are waited out, since they take up the connection all the same.
    const message = messageIn(reply, stream);
    hasGap ||= message !== undefined && !follows(reply, messages);
    if (message) messages.push(message);
    bytes += reply.data.length + headerTextOf(reply).length;
    return false;
  };
  const end = await stream.send({ ...request, isLast }, wait);
  if (messages.length === 0 || end.headers?.code !== END_OF_BATCH) return { messages: [], pending: 0, upTo: 0, bytes };
  if (hasGap || !follows(end, messages)) throw new TransientError("A message was lost on its way from NATS.");
  const number = (name: string): number => Number(end.headers?.last(name));
  return { messages, pending: number("Nats-Num-Pending"), upTo: number("Nats-UpTo-Sequence"), bytes };
}

/** Whether no message was lost before this reply. Each reply of a batch names the sequence of the message before it. */
function follows(reply: Msg, messages: readonly StoredMessage[]): boolean {
  return Number(reply.headers?.last("Nats-Last-Sequence")) === (messages.at(-1)?.sequence ?? 0);
}

function messageIn(reply: Msg, stream: StreamChannel): StoredMessage | undefined {
  const headers = headerTextOf(reply);
  const sender = headerIn(headers, "Nats-Stream");
  if (sender !== stream.name) {
    if (sender) stream.noteMirrorAnswered();
    return undefined;
  }
  const [subject = "", sequence] = [headerIn(headers, "Nats-Subject"), Number(headerIn(headers, "Nats-Sequence"))];
  return { subject, sequence, body: stream.noteReplySize(textOf(reply)), isMidWrite: isMidWrite(headers) };
}
