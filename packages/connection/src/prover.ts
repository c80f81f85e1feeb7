import { isContrailError, type Wait, within } from "@contrail-es/event";
import type { StreamState } from "@nats-io/jetstream";
import type { Msg } from "@nats-io/transport-node";
import { Transient } from "./failures.js";
import type { MessageQuery, StoredMessage } from "./message.js";
import type { Request } from "./requests.js";
import type { StreamChannel } from "./stream-channel.js";
import { textOf } from "./wire.js";

/** One attempt at a read. */
export interface Attempt {
  readonly wait: Wait;
  readonly patienceMs: number;
  /** Gives the answer of whichever server is the first to speak as the leader. */
  ask(query: MessageQuery): Promise<StoredMessage | undefined>;
}

const END_OF_BATCH = 204;
const MIN_HEDGE_MS = 5;

/**
 * Reads a stream while a deposed leader may be answering beside the true one. NATS passes on only the first answer,
 * and that does not say whose it is. Two other answers do say enough: a stream's info names the leader and where it
 * ends, and a direct get of several subjects says where its replica ends.
 */
export class Prover {
  #isRefused = false;

  constructor(private readonly stream: StreamChannel) {}

  /** An answer that reflects every write acknowledged before the call. */
  async get(query: MessageQuery, attempt: Attempt): Promise<StoredMessage | undefined> {
    if ("last_by_subj" in query) return this.#last(query.last_by_subj, attempt);
    // The answer for a time is used as a hint.
    if ("start_time" in query) return attempt.ask(query);

    const { seq, next_by_subj: subject } = query;
    const isOneSubject = subject !== undefined && subject !== ">";
    if (isOneSubject && this.stream.keepsOnlyLast) {
      const last = await this.#last(subject, attempt);
      return last && last.sequence >= seq ? last : undefined;
    }

    // A deposed leader has the start of the true log, so it can be wrong only about what is absent.
    const message = await attempt.ask(query);
    if (message) return message;
    if (isOneSubject) {
      if (((await this.#last(subject, attempt))?.sequence ?? 0) >= seq) throw this.#stale();
    } else {
      const { state } = await this.stream.infoOnce({ deleted_details: true }, attempt.wait, attempt.patienceMs);
      if (holdsAny(state, seq, subject ? Infinity : seq)) throw this.#stale();
    }
    return undefined;
  }

  async #last(subject: string, { ask, wait, patienceMs }: Attempt): Promise<StoredMessage | undefined> {
    const { config, state } = await this.stream.infoOnce({ subjects_filter: subject }, wait, patienceMs);
    if (!state.subjects) return undefined;
    const askedAt = performance.now();
    const message = await ask({ last_by_subj: subject });
    if (!message) throw this.#stale();
    if (message.sequence >= state.last_seq || this.#isRefused) return message;
    if (!config.allow_direct) return this.#goUnproven(message, "Turn on its allow_direct.");

    // A replica sends the subject's last message only if it is a later one, and otherwise just the end of the batch.
    const request = {
      subject: `$JS.API.DIRECT.GET.${this.stream.name}`,
      payload: JSON.stringify({ multi_last: [subject], seq: message.sequence + 1 }),
      patienceMs,
    };
    let reply: Msg;
    try {
      reply = await this.#askReplicas(request, state.last_seq, MIN_HEDGE_MS + 2 * (performance.now() - askedAt), wait);
    } catch (error) {
      if (isContrailError(error, "UNAUTHORIZED")) return this.#goUnproven(message, error.message);
      throw error;
    }
    if (reply.headers?.code === END_OF_BATCH) return message;
    const sequence = Number(reply.headers?.last("Nats-Sequence"));
    if (sequence >= state.last_seq) return { subject, sequence, body: textOf(reply) };
    // Also if the replica has no such subject: it is behind, or the key has just been removed.
    throw this.#stale();
  }

  /**
   * The first reply, other than an end of batch from a replica short of `floor`. Each request goes to one at random,
   * which may be behind or gone, so more follow at growing intervals.
   */
  async #askReplicas(request: Request, floor: number, firstDelayMs: number, wait: Wait): Promise<Msg> {
    const settled = new AbortController();
    let timer: NodeJS.Timeout | undefined;
    const answered = new Promise<Msg>((resolve, reject) => {
      const ask = async (): Promise<void> => {
        const reply = await this.stream.send(request, { timeoutMs: Infinity, signal: settled.signal });
        const { headers } = reply;
        if (headers?.code !== END_OF_BATCH || Number(headers.last("Nats-UpTo-Sequence")) >= floor) resolve(reply);
      };
      const keepAsking = (delayMs: number): void => {
        ask().catch(reject);
        timer = setTimeout(keepAsking, delayMs, 2 * delayMs);
      };
      keepAsking(firstDelayMs);
    });
    const timeoutMs = Math.min(wait.timeoutMs, firstDelayMs + request.patienceMs);
    const late = (): Transient => new Transient(`No replica of ${this.stream.name} that is up to date has answered.`);
    try {
      return await within(answered, { timeoutMs, signal: wait.signal }, late);
    } finally {
      clearTimeout(timer);
      settled.abort();
    }
  }

  /** To refuse every read for as long as a server is down would do more harm. */
  #goUnproven(message: StoredMessage, advice: string): StoredMessage {
    const { client, name } = this.stream;
    if (!this.#isRefused)
      client.logger.warn(`A read of ${name} may be stale while a server rejoins. ${advice} Then restart the app.`);
    this.#isRefused = true;
    return message;
  }

  #stale(): Transient {
    const why = "The leader is changing, or its files are damaged.";
    return new Transient(`A leader of ${this.stream.name} did not give a message that the stream holds. ${why}`);
  }
}

/** Whether a stream, whose state lists what was deleted, has a message from `first` to `last`. */
function holdsAny({ first_seq, last_seq, deleted }: StreamState, first: number, last: number): boolean {
  const [from, to] = [Math.max(1, first, first_seq), Math.min(last, last_seq)];
  return (deleted ?? []).filter((sequence) => sequence >= from && sequence <= to).length < to - from + 1;
}
