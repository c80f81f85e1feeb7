import { randomBytes } from "node:crypto";
import { aborted, Deadline, sleep, type Wait } from "@contrail-es/event";
import { Transient } from "./failures.js";
import type { StoredMessage } from "./message.js";
import { type Consumer, Pull } from "./pull.js";
import type { Stream } from "./stream.js";
import { persistPatiently } from "./stream-channel.js";

const MAX_BATCH = 2_000;
// How long the server keeps the consumer of a reader that has died, or that is busy. A busy one makes another.
const IDLE_NANOS = 10e9;

/** Where in a stream to read. */
export interface ConsumeRange {
  readonly after: number;
  /** No message past this is needed. It only keeps the server from sending more. */
  readonly through?: number | undefined;
  readonly filter?: string | undefined;
  /** The most messages to ask for at once. */
  readonly readAhead?: number | undefined;
}

/**
 * A stream's messages in order, for as long as the caller keeps asking, and at most one batch ahead of it. An empty
 * batch says that the server has nothing more for now. After any fault it goes on, with a new consumer, from the last
 * message given, and it throws only after `wait.timeoutMs` without a word from the server.
 *
 * The NATS client's ordered consumer does the like, but hides its faults and has no bound on a stall.
 */
export async function* consume(stream: Stream, range: ConsumeRange, wait: Wait): AsyncGenerator<StoredMessage[]> {
  const { client } = stream;
  const { through = Infinity, filter, readAhead = MAX_BATCH } = range;
  let { after } = range;
  let consumer: Consumer | undefined;
  let pull: Pull | undefined;
  let stall: Deadline | undefined;
  const nextPull = (from: Consumer): Pull =>
    new Pull(client, from, Math.max(1, Math.min(MAX_BATCH, readAhead, through - after)));

  try {
    for (;;) {
      if (wait.signal?.aborted) throw aborted(wait.signal);
      let messages: StoredMessage[];
      try {
        if (!consumer) stall ??= new Deadline(wait);
        if (pull?.spent && pull.failure) throw pull.failure;
        consumer ??= await createConsumer(stream, after, filter, stall ?? wait);
        if (!pull || pull.spent) pull = nextPull(consumer);
        // A replica that is behind starts a consumer earlier than it was asked to.
        messages = (await pull.take(wait.signal)).filter((message) => message.sequence > after);
        if (messages.length === 0 && pull.failure) continue;
        after = messages.at(-1)?.sequence ?? after;
        stall = undefined;
      } catch (error) {
        stall ??= new Deadline(wait);
        if (!(error instanceof Transient) || stall.timeoutMs === 0) throw error;
        if (consumer) void deleteConsumer(stream, consumer);
        consumer = pull = undefined;
        await sleep(20, wait.signal);
        continue;
      }
      if (after > stream.seen) stream.seen = after;
      if (pull.spent && !pull.failure && after < through && client.isUp) pull = nextPull(consumer);
      yield messages;
    }
  } finally {
    pull?.end();
    if (consumer) await deleteConsumer(stream, consumer);
  }
}

function createConsumer(stream: Stream, after: number, filter: string | undefined, wait: Wait): Promise<Consumer> {
  return persistPatiently(async (usualMs, onLost) => {
    // The name comes back in every message, and the client parses it byte by byte.
    const name = randomBytes(8).toString("hex");
    const config = {
      name,
      deliver_policy: "by_start_sequence",
      opt_start_seq: after + 1,
      filter_subject: filter,
      ack_policy: "none",
      num_replicas: 1,
      mem_storage: true,
      inactive_threshold: IDLE_NANOS,
    };
    // The cluster may place it on a server that has just died, and then nobody answers. The next try is placed anew.
    const patience = stream.missesPeer ? usualMs / 4 : usualMs;
    const query = { stream_name: stream.name, config };
    await stream.apiOnce(`CONSUMER.CREATE.${stream.name}.${name}`, query, wait, patience, onLost);
    return { stream: stream.name, name, delivered: 0 };
  }, wait);
}

async function deleteConsumer({ client }: Stream, { stream, name }: Consumer): Promise<void> {
  try {
    const request = {
      subject: `$JS.API.CONSUMER.DELETE.${stream}.${name}`,
      payload: "",
      patienceMs: 500,
    };
    await client.request(request, { timeoutMs: 500 });
  } catch {
    // The server removes an idle consumer by itself.
  }
}
