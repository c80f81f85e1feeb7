import { ContrailError, type Wait, withTimeout } from "@contrail-es/runtime";
import type { StreamInfo } from "@nats-io/jetstream";
import type { Msg } from "@nats-io/transport-node";
import type { Client } from "../client/client.js";
import type { Request } from "../client/requests.js";
import {
  fromServer,
  NoRespondersError,
  retryTransient,
  SERVER_CODES,
  type ServerError,
  TransientError,
} from "../errors.js";
import { Lag } from "../freshness/leader-lag.js";
import { copiesOf, isFromLeader, Leadership } from "../freshness/leadership.js";
import { textOf } from "../nats-internals/wire.js";
import { directGetsPass, isRemote } from "./leaf-nodes/remote-stream.js";

/** How the owner of a stream makes sure that it is still the one that was opened. */
export interface StreamIdentity {
  /** Throws if this is not the stream any more. `seen` is the highest sequence known before the question was asked. */
  confirm(info: StreamInfo, seen: number): void;
  /** The error for a stream that is gone. */
  missing(): ContrailError;
}

/** One attempt has its own patience, and each of those who share it has its own deadline. */
export const FOR_EVER: Wait = { timeoutMs: Infinity };

// A leader that has refused a write for lack of storage may answer for a moment more.
const STEP_DOWN_MS = 1_000;

/** Quick to try again when a reply is lost, yet patient in the end with a link that is only slow. */
export function patienceMs(timeouts: number): number {
  return 1_000 * 2 ** Math.floor(timeouts / 3);
}

/** Runs a request until it is answered, with more patience as more replies are lost. */
export function persistPatiently<T>(
  work: (patienceMs: number, onLost: () => void) => Promise<T>,
  wait: Wait,
): Promise<T> {
  let losses = 0;
  const onLost = (): number => losses++;
  return retryTransient(() => work(patienceMs(losses), onLost), wait);
}

/** Makes requests of one stream, through reconnects and elections, and never of another that has taken its name. */
export class StreamChannel {
  /** The highest sequence that the stream is known to have reached. */
  seen = 0;
  /** The leader's latest description of the stream, once it is confirmed. */
  described: StreamInfo | undefined;
  /** Whether a leaf node link may lie on the way to the stream. Known once the stream is confirmed. */
  isRemote = false;
  /** The name of a mirror that has answered in the stream's place. */
  mirror: string | undefined;
  /** A stream of the same name in another JetStream domain has answered a write. */
  hasNamesake = false;
  /** About how large a reply with a message may be. */
  replyBytes = 0;
  #confirmedEpoch = -1;
  #doubts = 0;
  #directGetsPass = true;
  #confirming: Promise<void> | undefined;
  protected readonly leadership = new Leadership();
  readonly #lag = new Lag();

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
        this.doubt();
        if (error)
          client.logger.warn(`A replacement of ${name} may be noticed late: ${error.message}. Grant that permission.`);
      },
    });
  }

  get isConfirmed(): boolean {
    return this.#confirmedEpoch === this.client.epoch;
  }

  /** Whether a message replaces the one before on its subject, as in a bucket. */
  get keepsOnlyLast(): boolean {
    return this.described?.config.max_msgs_per_subject === 1;
  }

  get allowsDirect(): boolean {
    return this.described?.config.allow_direct === true && this.#directGetsPass;
  }

  /** Whether the leaf node link to the stream lets through only the JetStream API's own requests. */
  get isHalfLinked(): boolean {
    return !this.#directGetsPass;
  }

  get hasOneCopy(): boolean {
    return this.described !== undefined && copiesOf(this.described) <= 1;
  }

  /** Whether only one server can be answering as the leader. */
  get isUnrivalled(): boolean {
    return this.leadership.isUnrivalled;
  }

  /** One of the stream's servers has gone silent. */
  get missesPeer(): boolean {
    return this.leadership.missesPeer;
  }

  /** Resolves once the stream's identity has been confirmed since the last doubt. */
  async confirm(wait: Wait): Promise<void> {
    while (!this.isConfirmed) await retryTransient(() => this.confirmOnce(wait), wait);
  }

  /** Makes the next request wait until the stream's identity has been confirmed. */
  doubt(): void {
    this.#doubts++;
    this.#confirmedEpoch = -1;
  }

  /** Takes note of the sequence in an acknowledgement. `seen` is what was known before the write was sent. */
  acknowledged(sequence: number, seen: number, wait: Wait): number | Promise<never> {
    this.client.served();
    return sequence > seen ? this.saw(sequence) : this.#distrust(wait);
  }

  /** The stream's settings and state, from its leader. */
  info(wait: Wait, query: object = {}): Promise<StreamInfo> {
    // Listing a great many subjects takes the server a while.
    const patience = (attempt: number): number => ("subjects_filter" in query ? 2_000 * attempt : patienceMs(0));
    return retryTransient((attempt) => this.infoOnce(query, wait, patience(attempt)), wait);
  }

  /** Calls the JetStream API until it answers. "No message" is an answer with nothing in it. */
  api<T>(operation: string, query: object, wait: Wait): Promise<T> {
    return persistPatiently((patience, onLost) => this.apiOnce<T>(operation, query, wait, patience, onLost), wait);
  }

  /** One attempt at a call to the JetStream API. */
  async apiOnce<T>(
    operation: string,
    query: object,
    wait: Wait,
    patience = patienceMs(0),
    onLost?: () => void,
  ): Promise<T> {
    const payload = JSON.stringify(query);
    const request = {
      subject: `${this.client.apiPrefix}.${operation}`,
      payload,
      patienceMs: patience,
      replyBytes: this.replyBytes,
      onLost,
    };
    return this.#answerIn<T>(await this.send(request, wait));
  }

  #answerIn<T>(reply: Msg): T {
    const answer = JSON.parse(this.measured(textOf(reply))) as T & { error?: ServerError };
    const code = answer.error?.err_code;
    if (!answer.error || code === SERVER_CODES.noMessage) return answer;
    if (code !== SERVER_CODES.streamNotFound) return this.#failed(fromServer(answer.error, `use ${this.name}`));
    this.doubt();
    throw this.identity.missing();
  }

  /** One attempt at a request, once the stream's identity is confirmed. */
  send(request: Request, wait: Wait): Promise<Msg> {
    if (!this.isConfirmed) return this.confirmOnce(wait).then(() => this.send(request, wait));
    return this.client.request(request, wait, this.urgent).catch(this.#failed);
  }

  readonly #failed = (error: unknown): never => {
    if (error instanceof NoRespondersError) this.doubt();
    if (!(error instanceof TransientError)) throw error;
    this.client.unserved(this.name);
    throw this.#explained(error);
  };

  readonly tooSlow = (): TransientError =>
    this.#explained(new TransientError(`NATS did not answer in time about ${this.name}.`));

  /** A full server refuses one write and gives up leading. Later requests only find no leader, and are not told why. */
  #explained(error: TransientError): TransientError {
    if (!this.client.isUp) return error;
    if (!this.client.storageFull) {
      if (!this.isRemote) return error;
      const advice = "Check the link to its servers, which a message past the max_payload of any of them breaks.";
      return new TransientError(error.message, error, new TransientError(`${error.message} ${advice}`, error));
    }
    const message = `${this.name} has no leader, as the servers' storage is full. That stops reads too. Raise their max_file_store, or free some storage.`;
    return new TransientError(
      error.message,
      error,
      new ContrailError("LIMIT_EXCEEDED", message, { cause: error, full: true }),
    );
  }

  protected confirmOnce(wait: Wait): Promise<void> {
    this.client.check();
    if (!this.#confirming) {
      const [epoch, doubts] = [this.client.epoch, this.#doubts];
      this.#confirming = this.infoOnce({}, FOR_EVER)
        .then(async ({ config }) => {
          if (this.isRemote && config.allow_direct) this.#directGetsPass = await directGetsPass(this.client, this.name);
          if (doubts === this.#doubts) this.#confirmedEpoch = epoch;
        })
        .finally(() => {
          this.#confirming = undefined;
        });
    }
    return withTimeout(this.#confirming, wait, this.tooSlow);
  }

  /** A stream that hands out a sequence twice has been replaced or set back, and its owner says which. */
  async #distrust(wait: Wait): Promise<never> {
    this.doubt();
    await this.info(wait).catch((error: unknown) => {
      if (!(error instanceof TransientError)) throw error;
    });
    throw this.identity.missing();
  }

  /** One attempt at `info`. */
  async infoOnce(query: object, wait: Wait, patience = patienceMs(0)): Promise<StreamInfo> {
    const [seen, askedAt] = [this.seen, performance.now()];
    const request = {
      subject: `${this.client.apiPrefix}.STREAM.INFO.${this.name}`,
      payload: JSON.stringify(query),
      patienceMs: patience,
    };
    const info = this.#answerIn<StreamInfo>(await this.client.request(request, wait, this.urgent).catch(this.#failed));
    if (!isFromLeader(info)) {
      const why = "Too few servers are up, or their storage is full.";
      this.#failed(new TransientError(`${this.name} has no leader with a majority. ${why}`));
    }
    this.client.served();
    const { storageFull } = this.client;
    if (storageFull?.stream === this.name && askedAt > storageFull.at + STEP_DOWN_MS)
      this.client.storageFull = undefined;
    const isSettling = this.#lag.isSettling(info, seen, askedAt);
    try {
      this.identity.confirm(info, isSettling ? 0 : seen);
    } catch (error) {
      this.doubt();
      throw error;
    }
    if (isSettling) throw new TransientError(`The leader of ${this.name} is behind.`);
    this.leadership.note(info, askedAt);
    this.described = { ...info, state: { ...info.state, subjects: undefined, deleted: [] } };
    this.isRemote = isRemote(this.client, info);
    // So that the first of many reads at once do not count on small replies.
    this.replyBytes = Math.max(this.replyBytes, info.state.bytes / Math.max(1, info.state.messages));
    this.saw(info.state.last_seq);
    return info;
  }

  /** Takes note of a sequence that the stream has reached. */
  saw(sequence: number): number {
    if (sequence > this.seen) this.seen = sequence;
    return sequence;
  }

  /** Remembers the size of recent large replies, so that fewer are asked for at once. */
  measured(text: string): string {
    this.replyBytes = Math.max(text.length, this.replyBytes * 0.99);
    return text;
  }
}
