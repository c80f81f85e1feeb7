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
import { isMidBatch, type MessageQuery, type StoredMessage } from "./message.js";
import type { StreamChannel } from "./stream-channel.js";

const END_OF_BATCH = 204;
const BATCH_BYTES = 256 * 1024;

/** Messages from one replica of the stream itself. None says nothing, since it is not known who said so. */
export interface DirectBatch {
  readonly messages: StoredMessage[];
  /** How many more that replica has for the same question. */
  readonly pending: number;
  /** Where that replica ends, if the question was for the last message of a subject. */
  readonly upTo: number;
}

/** A message from some replica of the stream. `undefined` proves nothing: a replica may be behind. */
export async function directGet(
  stream: StreamChannel,
  query: MessageQuery,
  patienceMs: number,
  wait: Wait,
): Promise<StoredMessage | undefined> {
  return messageIn(await stream.send(requestFor(stream, query, patienceMs), wait), stream);
}

/** The last message of a subject on some replica, and where that replica ends. */
export function directLast(
  stream: StreamChannel,
  subject: string,
  patienceMs: number,
  wait: Wait,
): Promise<DirectBatch> {
  return batch(stream, requestFor(stream, { multi_last: [subject] }, patienceMs), wait);
}

/** The next messages after a sequence, from some replica. It waits its turn among scans, where it holds up no write. */
export async function directNext(
  stream: StreamChannel,
  { after, filter = ">", most }: { after: number; filter?: string | undefined; most: number },
  patienceMs: number,
  signal: AbortSignal | undefined,
): Promise<DirectBatch> {
  const { connection, maxPayload } = stream.client;
  const query = { seq: after + 1, next_by_subj: filter, batch: most, max_bytes: BATCH_BYTES };
  // The server stops only after the message that passes max_bytes.
  const grant = await ReadBudget.of(connection).large(BATCH_BYTES + maxPayload, signal);
  try {
    const request = { ...requestFor(stream, query, patienceMs), replyBytes: 0 };
    return await batch(stream, request, { timeoutMs: Infinity, signal });
  } finally {
    grant.release();
  }
}

function requestFor({ client, name, replyBytes }: StreamChannel, query: object, patienceMs: number): Request {
  return { subject: `${client.apiPrefix}.DIRECT.GET.${name}`, payload: JSON.stringify(query), patienceMs, replyBytes };
}

async function batch(stream: StreamChannel, request: Request, wait: Wait): Promise<DirectBatch> {
  const messages: StoredMessage[] = [];
  let isBroken = false;
  const isLast = (reply: Msg): boolean => {
    const { headers } = reply;
    if (!headers || headers.code > 0) return true;
    // A mirror's messages are waited out, since they take up the connection all the same.
    const message = messageIn(reply, stream);
    isBroken ||= message !== undefined && !follows(reply, messages);
    if (message) messages.push(message);
    return false;
  };
  const end = await stream.send({ ...request, isLast }, wait);
  if (messages.length === 0 || end.headers?.code !== END_OF_BATCH) return { messages: [], pending: 0, upTo: 0 };
  if (isBroken || !follows(end, messages)) throw new TransientError("A message was lost on its way from NATS.");
  const number = (name: string): number => Number(end.headers?.last(name));
  return { messages, pending: number("Nats-Num-Pending"), upTo: number("Nats-UpTo-Sequence") };
}

/** Each reply of a batch names the message before it. */
function follows(reply: Msg, messages: readonly StoredMessage[]): boolean {
  return Number(reply.headers?.last("Nats-Last-Sequence")) === (messages.at(-1)?.sequence ?? 0);
}

function messageIn(reply: Msg, stream: StreamChannel): StoredMessage | undefined {
  const headers = headerTextOf(reply);
  const sender = headerIn(headers, "Nats-Stream");
  if (sender !== stream.name) {
    if (sender) stream.mirror = sender;
    return undefined;
  }
  const [subject = "", sequence] = [headerIn(headers, "Nats-Subject"), Number(headerIn(headers, "Nats-Sequence"))];
  return { subject, sequence, body: stream.measured(textOf(reply)), isMidBatch: isMidBatch(headers) };
}
