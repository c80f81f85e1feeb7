import { isContrailError, type Wait, withTimeout } from "@contrail-es/runtime";
import type { StreamInfo, StreamState } from "@nats-io/jetstream";
import { TransientError } from "../errors.js";
import { directGet, directLast } from "../jetstream/direct-get.js";
import type { MessageQuery, StoredMessage } from "../jetstream/message.js";
import type { StreamChannel } from "../jetstream/stream-channel.js";

/** One attempt at a read. */
export interface Attempt {
  readonly wait: Wait;
  readonly patienceMs: number;
  /** Gives the answer of whichever server is the first to speak as the leader. */
  ask(query: MessageQuery): Promise<StoredMessage | undefined>;
}

const MIN_HEDGE_MS = 5;
// Each direct get goes to a replica or a mirror at random. After this many, the one that is needed is out of reach.
const MAX_DIRECT_TRIES = 32;

/**
 * Reads a stream when the leader's own answer will not do. Either a deposed leader may be answering beside the true
 * one, and NATS passes on only the first answer, which does not say whose it is. Or the stream is remote, and the
 * leader's answer, in base64, could be too large for the link. Two other answers do say enough: a stream's info names
 * the leader and where it ends, and a direct get of several subjects says where its replica ends.
 */
export class Prover {
  #isRefused = false;

  constructor(private readonly stream: StreamChannel) {}

  /** Whether messages should come from direct gets alone. */
  get avoidsLeader(): boolean {
    return this.stream.isRemote && this.stream.allowsDirect && !this.#isRefused;
  }

  /** An answer that reflects every write acknowledged before the call. */
  async get(query: MessageQuery, attempt: Attempt): Promise<StoredMessage | undefined> {
    if ("last_by_subj" in query) return this.#last(query.last_by_subj, attempt);
    // The answer for a time is used as a hint.
    if ("start_time" in query) return this.#askAny(query, attempt);

    const { seq, next_by_subj: subject } = query;
    const isOneSubject = subject !== undefined && subject !== ">";
    if (isOneSubject && this.stream.keepsOnlyLast) {
      const last = await this.#last(subject, attempt);
      return last && last.sequence >= seq ? last : undefined;
    }

    // A deposed leader or a follower has the start of the true log, so it can be wrong only about what is absent.
    const message = await this.#askAny(query, attempt);
    if (message) return message;
    if (isOneSubject) {
      if (((await this.#last(subject, attempt))?.sequence ?? 0) < seq) return undefined;
    } else {
      const { state } = await this.stream.infoOnce({ deleted_details: true }, attempt.wait, attempt.patienceMs);
      if (!holdsAny(state, seq, subject ? Infinity : seq)) return undefined;
    }
    if (!this.avoidsLeader) throw this.#stale();
    for (let tries = 0; tries < MAX_DIRECT_TRIES; tries++) {
      const found = await this.#askAny(query, attempt);
      if (found) return found;
    }
    return this.#askSoleLeader(query, attempt);
  }

  async #askAny(query: MessageQuery, attempt: Attempt): Promise<StoredMessage | undefined> {
    if (!this.avoidsLeader) return attempt.ask(query);
    return directGet(this.stream, query, attempt.patienceMs, attempt.wait).catch((error: unknown) => {
      this.#noteRefusal(error);
      return attempt.ask(query);
    });
  }

  async #askSoleLeader(query: MessageQuery, { ask }: Attempt): Promise<StoredMessage | undefined> {
    const message = await ask(query);
    if (this.stream.isUnrivalled) return message;
    throw this.#stale();
  }

  async #last(subject: string, attempt: Attempt): Promise<StoredMessage | undefined> {
    const { stream, avoidsLeader } = this;
    const query = { last_by_subj: subject };
    if (avoidsLeader && stream.hasOneCopy) {
      const message = await this.#askAny(query, attempt);
      if (message) return message;
    }
    const askedAt = performance.now();
    const info = await stream.infoOnce({ subjects_filter: subject }, attempt.wait, attempt.patienceMs);
    const hedgeMs = MIN_HEDGE_MS + 2 * (performance.now() - askedAt);
    if (!info.state.subjects) return undefined;
    if (avoidsLeader) {
      return (await this.#lastOnReplica(subject, info, hedgeMs, attempt)) ?? this.#askSoleLeader(query, attempt);
    }

    const message = await attempt.ask(query);
    if (!message) throw this.#stale();
    if (message.sequence >= info.state.last_seq || this.#isRefused) return message;
    if (!stream.allowsDirect) {
      this.#refuse(info.config.allow_direct ? "Pass the domain that holds it." : "Turn on its allow_direct.");
      return message;
    }
    const proven = await this.#lastOnReplica(subject, info, hedgeMs, attempt);
    // If they disagree about what the leader had, a deposed one is still answering.
    if (proven && proven.sequence !== message.sequence && proven.sequence < info.state.last_seq) throw this.#stale();
    if (proven || this.#isRefused) return proven ?? message;
    // No replica has the subject: they are behind, or the key has just been removed.
    if (!hasMirror(stream, info)) throw this.#stale();
    const advice =
      "Only its mirrors answer direct gets on this server, so connect to the cluster that holds the stream.";
    stream.client.warnOnce(`A read of ${stream.name} may be stale while a server rejoins. ${advice}`);
    return message;
  }

  /**
   * The last message of a subject, from a replica that has all that the leader had. Each request goes to one at random,
   * which may be behind or gone, so more follow at growing intervals. `undefined` if none has the subject.
   */
  async #lastOnReplica(
    subject: string,
    info: StreamInfo,
    firstDelayMs: number,
    { wait, patienceMs }: Attempt,
  ): Promise<StoredMessage | undefined> {
    const settled = new AbortController();
    const each = { timeoutMs: Infinity, signal: settled.signal };
    let timer: NodeJS.Timeout | undefined;
    let misses = 0;
    const answered = new Promise<StoredMessage | undefined>((resolve, reject) => {
      const ask = async (): Promise<void> => {
        const { messages, upTo } = await directLast(this.stream, subject, patienceMs, each);
        if (messages.length === 0) return ++misses < MAX_DIRECT_TRIES ? ask() : resolve(undefined);
        if (upTo >= info.state.last_seq) resolve(messages[0]);
      };
      const keepAsking = (delayMs: number): void => {
        ask().catch(reject);
        timer = setTimeout(keepAsking, delayMs, 2 * delayMs);
      };
      keepAsking(firstDelayMs);
    });
    const timeoutMs = Math.min(wait.timeoutMs, firstDelayMs + patienceMs);
    const late = (): TransientError =>
      new TransientError(`No replica of ${this.stream.name} that is up to date has answered.`);
    try {
      return await withTimeout(answered, { timeoutMs, signal: wait.signal }, late);
    } catch (error) {
      this.#noteRefusal(error);
      return undefined;
    } finally {
      clearTimeout(timer);
      settled.abort();
    }
  }

  /** Throws any error but a missing permission. */
  #noteRefusal(error: unknown): void {
    if (!isContrailError(error, "UNAUTHORIZED")) throw error;
    this.#refuse(error.message);
  }

  /** To refuse every read for as long as a server is down would do more harm than to go on without proof. */
  #refuse(advice: string): void {
    const { client, name } = this.stream;
    if (!this.#isRefused)
      client.logger.warn(`A read of ${name} may be stale while a server rejoins. ${advice} Then restart the app.`);
    this.#isRefused = true;
  }

  #stale(): TransientError {
    const why = "The leader is changing, or its files are damaged.";
    return new TransientError(`A leader of ${this.stream.name} did not give a message that the stream holds. ${why}`);
  }
}

function hasMirror(stream: StreamChannel, { alternates = [] }: StreamInfo): boolean {
  return stream.mirror !== undefined || alternates.some(({ name }) => name !== stream.name);
}

/** Whether a stream, whose state lists what was deleted, has a message from `first` to `last`. */
function holdsAny({ first_seq, last_seq, deleted }: StreamState, first: number, last: number): boolean {
  const [from, to] = [Math.max(1, first, first_seq), Math.min(last, last_seq)];
  return (deleted ?? []).filter((sequence) => sequence >= from && sequence <= to).length < to - from + 1;
}
