import { ContrailError, SingleFlight, type Wait, withTimeout } from "@contrail-es/runtime";
import type { StreamInfo } from "@nats-io/jetstream";
import type { Msg } from "@nats-io/transport-node";
import type { Client } from "../client/client.js";
import type { Request } from "../client/requests.js";
import {
  fromServerError,
  NoRespondersError,
  retryTransient,
  SERVER_CODES,
  type ServerError,
  TransientError,
} from "../errors.js";
import { LeaderLag } from "../freshness/leader-lag.js";
import { isFromLeader, Leadership, replicaCountOf } from "../freshness/leadership.js";
import { textOf } from "../nats-internals/wire.js";
import { DirectGetProbe } from "./leaf-nodes/direct-get-probe.js";
import { duplicateLogError } from "./leaf-nodes/duplicate-log.js";
import { isRemote } from "./leaf-nodes/remote-stream.js";
import { NO_TIMEOUT, replyTimeoutAfter, retryUntilAnswered } from "./reply-timeout.js";
import { AWAIT_SYNC, syncsBatchesOnce } from "./unsynced-batches.js";

/** How the owner of a stream makes sure that the stream under that name is still the one that was opened. */
export interface StreamIdentity {
  /** Throws if `info` describes another stream. `knownSequence` is the highest known before `info` was asked for. */
  confirm(info: StreamInfo, knownSequence: number): void;
  /** The error for a stream that is gone. */
  missing(): ContrailError;
}

/** Makes requests of one stream, through reconnects and elections, and never of another that has taken its name. */
export class StreamChannel {
  protected readonly leadership = new Leadership();
  readonly #leaderLag = new LeaderLag();
  readonly #confirmation = new SingleFlight<void>();
  /** The client's epoch in which the stream's identity was confirmed, or -1 if it has to be confirmed again. */
  #confirmedEpoch = -1;
  /** Counts the calls of `requireConfirmation`, so that a confirmation that was under way during one is not trusted. */
  #confirmationsRequired = 0;
  #knownSequence = 0;
  #latestInfo: StreamInfo | undefined;
  #replyBytes = 0;
  #isRemote = false;
  #directGetsPass = true;
  #hasMirrorAnswered = false;
  #hasDuplicate = false;

  constructor(
    readonly client: Client,
    readonly name: string,
    private readonly identity: StreamIdentity,
    private readonly urgent = false,
  ) {
    // An acknowledgement does not say which stream of this name it is from. So the stream is confirmed again whenever
    // the server announces a change to it, and after each reconnect, when an announcement may have been missed.
    client.subscribe(`$JS.EVENT.ADVISORY.STREAM.*.${name}`, {
      callback: (error) => {
        this.requireConfirmation();
        if (error)
          client.logger.warn(`A replacement of ${name} may be noticed late: ${error.message}. Grant that permission.`);
      },
    });
  }

  /** Whether the stream is known to be the one that was opened. */
  get isConfirmed(): boolean {
    return this.#confirmedEpoch === this.client.epoch;
  }

  /** The highest sequence that the stream is known to have reached. */
  get knownSequence(): number {
    return this.#knownSequence;
  }

  /** The leader's latest description of the stream, once the stream is confirmed. */
  get latestInfo(): StreamInfo | undefined {
    return this.#latestInfo;
  }

  /** About how large a reply with a message may be. */
  get replyBytes(): number {
    return this.#replyBytes;
  }

  /** Whether a message replaces the one before on its subject, as in a bucket. */
  get keepsOnlyLastMessage(): boolean {
    return this.#latestInfo?.config.max_msgs_per_subject === 1;
  }

  /** Whether direct gets are turned on, and reach the stream. */
  get allowsDirect(): boolean {
    return this.#latestInfo?.config.allow_direct === true && this.#directGetsPass;
  }

  /** Whether a leaf node link may lie on the way to the stream. Known once the stream is confirmed. */
  get isRemote(): boolean {
    return this.#isRemote;
  }

  /** Whether the leaf node link to the stream blocks direct gets and writes to buckets. */
  get hasRestrictedLink(): boolean {
    return !this.#directGetsPass;
  }

  /** Whether a mirror has ever answered a direct get in the stream's place. */
  get hasMirrorAnswered(): boolean {
    return this.#hasMirrorAnswered;
  }

  /** Whether a stream of the same name in another JetStream domain has ever acknowledged a write. */
  get hasDuplicate(): boolean {
    return this.#hasDuplicate;
  }

  get hasOneReplica(): boolean {
    return this.#latestInfo !== undefined && replicaCountOf(this.#latestInfo) <= 1;
  }

  /** Whether only one server can be answering as the leader. */
  get isSoleLeader(): boolean {
    return this.leadership.isSoleLeader;
  }

  /** Whether a follower had missed its heartbeat when the leader was last asked. */
  get hasSilentFollower(): boolean {
    return this.leadership.hasSilentFollower;
  }

  /** Notes a sequence that the stream has reached, and returns it. */
  noteSequence(sequence: number): number {
    if (sequence > this.#knownSequence) this.#knownSequence = sequence;
    return sequence;
  }

  /** For an owner that accepts a new stream under the old name, whose sequences start again. */
  forgetSequence(): void {
    this.#knownSequence = 0;
  }

  /** Notes the sequence in an acknowledgement. `knownBefore` is what `knownSequence` was before the write was sent. */
  noteAcknowledged(sequence: number, knownBefore: number, wait: Wait): number | Promise<never> {
    this.client.noteLeaderAnswered();
    return sequence > knownBefore ? this.noteSequence(sequence) : this.#rejectReusedSequence(wait);
  }

  /** Remembers the size of recent large replies, so that fewer are asked for at once. Returns the text. */
  noteReplySize(text: string): string {
    this.#replyBytes = Math.max(text.length, this.#replyBytes * 0.99);
    return text;
  }

  noteMirrorAnswered(): void {
    this.#hasMirrorAnswered = true;
  }

  /** Notes that a stream of the same name in another domain has acknowledged a write, and logs that the first time. */
  noteDuplicateAnswered(): void {
    if (!this.#hasDuplicate) this.client.logger.error(duplicateLogError(this.name).message);
    this.#hasDuplicate = true;
  }

  /** Makes the next request wait until the stream's identity has been confirmed again. */
  requireConfirmation(): void {
    this.#confirmationsRequired++;
    this.#confirmedEpoch = -1;
  }

  /** Resolves once `isConfirmed` holds. */
  async confirm(wait: Wait): Promise<void> {
    while (!this.isConfirmed) await retryTransient(() => this.confirmOnce(wait), wait);
  }

  /** One attempt at `confirm`. Callers who come together share one request. */
  protected confirmOnce(wait: Wait): Promise<void> {
    this.client.check();
    return withTimeout(this.#confirmation.run(this.#askForConfirmation), wait, this.timeoutError);
  }

  readonly #askForConfirmation = async (): Promise<void> => {
    const [epoch, required] = [this.client.epoch, this.#confirmationsRequired];
    const { config } = await this.infoOnce({}, NO_TIMEOUT);
    if (this.#isRemote && config.allow_direct) {
      this.#directGetsPass = await DirectGetProbe.of(this.client).passes(this.name);
    }
    if (required === this.#confirmationsRequired) this.#confirmedEpoch = epoch;
  };

  /** The stream's settings and state, from its leader. */
  info(wait: Wait, query: object = {}): Promise<StreamInfo> {
    // Listing a great many subjects takes the server a while.
    const timeoutOf = (attempt: number): number =>
      "subjects_filter" in query ? 2_000 * attempt : replyTimeoutAfter(0);
    return retryTransient((attempt) => this.infoOnce(query, wait, timeoutOf(attempt)), wait);
  }

  /** One attempt at `info`. Each answer is also a check of the stream's identity and of its leader. */
  async infoOnce(query: object, wait: Wait, replyTimeoutMs = replyTimeoutAfter(0)): Promise<StreamInfo> {
    const [knownBefore, askedAt] = [this.#knownSequence, performance.now()];
    const request = {
      subject: `${this.client.apiPrefix}.STREAM.INFO.${this.name}`,
      payload: JSON.stringify(query),
      replyTimeoutMs,
    };
    const info = this.#answerIn<StreamInfo>(await this.client.request(request, wait, this.urgent).catch(this.#fail));
    if (!isFromLeader(info)) {
      const why = "Too few servers are up, or their storage is full.";
      this.#fail(new TransientError(`${this.name} has no leader with a majority. ${why}`));
    }
    this.client.noteLeaderAnswered();
    this.client.fullStorage.noteLeaderAnswered(this.name, askedAt);
    const mayCatchUp = this.#leaderLag.mayCatchUp(info, knownBefore, askedAt);
    try {
      this.identity.confirm(info, mayCatchUp ? 0 : knownBefore);
    } catch (error) {
      this.requireConfirmation();
      throw error;
    }
    if (mayCatchUp) throw new TransientError(`The leader of ${this.name} is behind.`);
    this.leadership.note(info, askedAt);
    this.#latestInfo = { ...info, state: { ...info.state, subjects: undefined, deleted: [] } };
    this.#isRemote = isRemote(this.client, info);
    // Start from the average size of a message, so that the first of many reads at once do not expect small replies.
    this.#replyBytes = Math.max(this.#replyBytes, info.state.bytes / Math.max(1, info.state.messages));
    if (info.state.last_seq > this.#knownSequence && syncsBatchesOnce(info)) {
      // Those who ask about subjects do not keep the stream's end, and are spared the request.
      if ("subjects_filter" in query) return info;
      await this.#awaitSync(wait, replyTimeoutMs);
    }
    this.noteSequence(info.state.last_seq);
    return info;
  }

  /** One attempt at waiting until a batch that the server is storing has been synced. */
  async #awaitSync(wait: Wait, replyTimeoutMs: number): Promise<void> {
    const subject = `${this.client.apiPrefix}.STREAM.MSG.GET.${this.name}`;
    const request = { subject, payload: JSON.stringify(AWAIT_SYNC), replyTimeoutMs };
    this.#answerIn(await this.client.request(request, wait, this.urgent).catch(this.#fail));
  }

  /** Calls the JetStream API until it answers. "No message" is an answer with nothing in it. */
  api<T>(operation: string, query: object, wait: Wait): Promise<T> {
    return retryUntilAnswered(
      (replyTimeoutMs, onLost) => this.apiOnce<T>(operation, query, wait, replyTimeoutMs, onLost),
      wait,
    );
  }

  /** One attempt at a call to the JetStream API. */
  async apiOnce<T>(
    operation: string,
    query: object,
    wait: Wait,
    replyTimeoutMs = replyTimeoutAfter(0),
    onLost?: () => void,
  ): Promise<T> {
    const request = {
      subject: `${this.client.apiPrefix}.${operation}`,
      payload: JSON.stringify(query),
      replyTimeoutMs,
      replyBytes: this.#replyBytes,
      onLost,
    };
    return this.#answerIn<T>(await this.send(request, wait));
  }

  /** One attempt at a request, once the stream's identity is confirmed. */
  send(request: Request, wait: Wait): Promise<Msg> {
    if (!this.isConfirmed) return this.confirmOnce(wait).then(() => this.send(request, wait));
    return this.client.request(request, wait, this.urgent).catch(this.#fail);
  }

  /** The error for a caller whose time ran out while it waited for this stream. */
  readonly timeoutError = (): TransientError =>
    this.#withLikelyCause(new TransientError(`NATS did not answer in time about ${this.name}.`));

  #answerIn<T>(reply: Msg): T {
    const answer = JSON.parse(this.noteReplySize(textOf(reply))) as T & { error?: ServerError };
    const code = answer.error?.err_code;
    if (!answer.error || code === SERVER_CODES.noMessage) return answer;
    if (code !== SERVER_CODES.streamNotFound) return this.#fail(fromServerError(answer.error, `use ${this.name}`));
    this.requireConfirmation();
    throw this.identity.missing();
  }

  /** Notes what a failed request says about the stream and its leader, and throws. */
  readonly #fail = (error: unknown): never => {
    if (error instanceof NoRespondersError) this.requireConfirmation();
    if (!(error instanceof TransientError)) throw error;
    this.client.noteNoLeader(this.name);
    throw this.#withLikelyCause(error);
  };

  /**
   * Adds the cause to name if the failure lasts: full storage, or a broken leaf node link. The server reports neither.
   */
  #withLikelyCause(error: TransientError): TransientError {
    if (!this.client.isUp) return error;
    if (this.client.fullStorage.isSuspected) {
      const message = `${this.name} has no leader, as the servers' storage is full. That stops reads too. Raise their max_file_store, or free some storage.`;
      const full = new ContrailError("LIMIT_EXCEEDED", message, { cause: error, full: true });
      return new TransientError(error.message, error, full);
    }
    if (!this.#isRemote) return error;
    const advice = "Check the link to its servers, which a message past the max_payload of any of them breaks.";
    return new TransientError(error.message, error, new TransientError(`${error.message} ${advice}`, error));
  }

  /** A stream that gives out a sequence twice has been replaced or set back. Its `identity` makes the error. */
  async #rejectReusedSequence(wait: Wait): Promise<never> {
    this.requireConfirmation();
    await this.info(wait).catch((error: unknown) => {
      if (!(error instanceof TransientError)) throw error;
    });
    throw this.identity.missing();
  }
}
