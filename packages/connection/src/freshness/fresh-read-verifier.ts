import { isContrailError, type Wait, withTimeout } from "@contrail-es/runtime";
import type { StreamInfo, StreamState } from "@nats-io/jetstream";
import { TransientError } from "../errors.js";
import { directGet, directLast } from "../jetstream/direct-get.js";
import type { MessageQuery, StoredMessage } from "../jetstream/message.js";
import type { StreamChannel } from "../jetstream/stream-channel.js";

/** One attempt at a read. */
export interface ReadAttempt {
  readonly wait: Wait;
  readonly replyTimeoutMs: number;
  /** Gives the answer of whichever server is the first to speak as the leader. */
  askLeader(query: MessageQuery): Promise<StoredMessage | undefined>;
}

const MIN_HEDGE_MS = 5;
// Each direct get goes to a replica or a mirror at random. After this many tries, an up-to-date replica is taken to
// be out of reach.
const MAX_DIRECT_TRIES = 32;

/**
 * Reads a stream when the leader's own answer cannot be used. Either a deposed leader may be answering beside the true
 * one, and NATS passes on only the first answer, which does not say whose it is. Or the stream is remote, and the
 * leader's answer, in base64, could be too large for the link. Two other answers do say enough: a stream's info names
 * the leader and where it ends, and a direct get of several subjects says where its replica ends.
 */
export class FreshReadVerifier {
  /** Direct gets are forbidden or turned off, so the leader's answer has to do. */
  #cannotVerify = false;

  constructor(private readonly stream: StreamChannel) {}

  /** Whether messages should come from direct gets alone. */
  get usesDirectGetsOnly(): boolean {
    return this.stream.isRemote && this.stream.allowsDirect && !this.#cannotVerify;
  }

  /** An answer that reflects every write acknowledged before the call. */
  async get(query: MessageQuery, attempt: ReadAttempt): Promise<StoredMessage | undefined> {
    if ("last_by_subj" in query) return this.#getLast(query.last_by_subj, attempt);
    // Callers use the answer for a time only as a hint, so it need not be fresh.
    if ("start_time" in query) return this.#askAny(query, attempt);

    const { seq, next_by_subj: subject } = query;
    const isOneSubject = subject !== undefined && subject !== ">";
    if (isOneSubject && this.stream.keepsOnlyLastMessage) {
      const last = await this.#getLast(subject, attempt);
      return last && last.sequence >= seq ? last : undefined;
    }

    // A deposed leader or a follower has the start of the true log, so it can be wrong only about what is absent.
    const message = await this.#askAny(query, attempt);
    if (message) return message;
    if (isOneSubject) {
      if (((await this.#getLast(subject, attempt))?.sequence ?? 0) < seq) return undefined;
    } else {
      const { state } = await this.stream.infoOnce({ deleted_details: true }, attempt.wait, attempt.replyTimeoutMs);
      if (!holdsAny(state, seq, subject ? Infinity : seq)) return undefined;
    }
    if (!this.usesDirectGetsOnly) throw this.#staleReadError();
    for (let tries = 0; tries < MAX_DIRECT_TRIES; tries++) {
      const found = await this.#askAny(query, attempt);
      if (found) return found;
    }
    return this.#askSoleLeader(query, attempt);
  }

  async #askAny(query: MessageQuery, attempt: ReadAttempt): Promise<StoredMessage | undefined> {
    if (!this.usesDirectGetsOnly) return attempt.askLeader(query);
    return directGet(this.stream, query, attempt.replyTimeoutMs, attempt.wait).catch((error: unknown) => {
      this.#giveUpIfUnauthorized(error);
      return attempt.askLeader(query);
    });
  }

  async #askSoleLeader(query: MessageQuery, { askLeader }: ReadAttempt): Promise<StoredMessage | undefined> {
    const message = await askLeader(query);
    if (this.stream.isSoleLeader) return message;
    throw this.#staleReadError();
  }

  async #getLast(subject: string, attempt: ReadAttempt): Promise<StoredMessage | undefined> {
    const { stream, usesDirectGetsOnly } = this;
    const query = { last_by_subj: subject };
    if (usesDirectGetsOnly && stream.hasOneReplica) {
      const message = await this.#askAny(query, attempt);
      if (message) return message;
    }
    const askedAt = performance.now();
    const info = await stream.infoOnce({ subjects_filter: subject }, attempt.wait, attempt.replyTimeoutMs);
    const hedgeMs = MIN_HEDGE_MS + 2 * (performance.now() - askedAt);
    if (!info.state.subjects) return undefined;
    if (usesDirectGetsOnly) {
      return (await this.#lastOnReplica(subject, info, hedgeMs, attempt)) ?? this.#askSoleLeader(query, attempt);
    }

    const message = await attempt.askLeader(query);
    if (!message) throw this.#staleReadError();
    if (message.sequence >= info.state.last_seq || this.#cannotVerify) return message;
    if (!stream.allowsDirect) {
      this.#giveUpVerifying(info.config.allow_direct ? "Pass the domain that holds it." : "Turn on its allow_direct.");
      return message;
    }
    const verified = await this.#lastOnReplica(subject, info, hedgeMs, attempt);
    // If the replica and the leader disagree about a sequence that the leader had, a deposed leader is still answering.
    if (verified && verified.sequence !== message.sequence && verified.sequence < info.state.last_seq)
      throw this.#staleReadError();
    if (verified || this.#cannotVerify) return verified ?? message;
    // No replica has the subject: they are behind, or the key has just been removed.
    if (!hasMirror(stream, info)) throw this.#staleReadError();
    const advice =
      "Only its mirrors answer direct gets on this server, so connect to the cluster that holds the stream.";
    stream.client.warnOnce(`A read of ${stream.name} may be stale while a server rejoins. ${advice}`);
    return message;
  }

  /**
   * The last message of a subject, from a replica that has all that the leader had. Each request goes to a random
   * replica, which may be behind or gone, so more follow at growing intervals. `undefined` if none has the subject.
   */
  async #lastOnReplica(
    subject: string,
    info: StreamInfo,
    firstDelayMs: number,
    { wait, replyTimeoutMs }: ReadAttempt,
  ): Promise<StoredMessage | undefined> {
    const settled = new AbortController();
    const untilSettled = { timeoutMs: Infinity, signal: settled.signal };
    let timer: NodeJS.Timeout | undefined;
    let misses = 0;
    const answered = new Promise<StoredMessage | undefined>((resolve, reject) => {
      const ask = async (): Promise<void> => {
        const { messages, upTo } = await directLast(this.stream, subject, replyTimeoutMs, untilSettled);
        if (messages.length === 0) return ++misses < MAX_DIRECT_TRIES ? ask() : resolve(undefined);
        if (upTo >= info.state.last_seq) resolve(messages[0]);
      };
      const keepAsking = (delayMs: number): void => {
        ask().catch(reject);
        timer = setTimeout(keepAsking, delayMs, 2 * delayMs);
      };
      keepAsking(firstDelayMs);
    });
    const timeoutMs = Math.min(wait.timeoutMs, firstDelayMs + replyTimeoutMs);
    const timedOut = (): TransientError =>
      new TransientError(`No replica of ${this.stream.name} that is up to date has answered.`);
    try {
      return await withTimeout(answered, { timeoutMs, signal: wait.signal }, timedOut);
    } catch (error) {
      this.#giveUpIfUnauthorized(error);
      return undefined;
    } finally {
      clearTimeout(timer);
      settled.abort();
    }
  }

  /** Gives up verifying if `error` is a missing permission, and throws any other error. */
  #giveUpIfUnauthorized(error: unknown): void {
    if (!isContrailError(error, "UNAUTHORIZED")) throw error;
    this.#giveUpVerifying(error.message);
  }

  /** Warns, and reads on unverified. To refuse every read for as long as a server is down would do more harm. */
  #giveUpVerifying(advice: string): void {
    const { client, name } = this.stream;
    if (!this.#cannotVerify)
      client.logger.warn(`A read of ${name} may be stale while a server rejoins. ${advice} Then restart the app.`);
    this.#cannotVerify = true;
  }

  #staleReadError(): TransientError {
    const why = "The leader is changing, or its files are damaged.";
    return new TransientError(`A leader of ${this.stream.name} did not give a message that the stream holds. ${why}`);
  }
}

function hasMirror(stream: StreamChannel, { alternates = [] }: StreamInfo): boolean {
  return stream.hasMirrorAnswered || alternates.some(({ name }) => name !== stream.name);
}

/** Whether a stream, whose state lists what was deleted, has a message from `first` to `last`. */
function holdsAny({ first_seq, last_seq, deleted }: StreamState, first: number, last: number): boolean {
  const [from, to] = [Math.max(1, first, first_seq), Math.min(last, last_seq)];
  return (deleted ?? []).filter((sequence) => sequence >= from && sequence <= to).length < to - from + 1;
}
