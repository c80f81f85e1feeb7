import { type ContrailError, type Wait, within } from "@contrail-es/event";
import type { StreamInfo } from "@nats-io/jetstream";
import type { Msg } from "@nats-io/transport-node";
import type { Client } from "./client.js";
import { fromServer, NoResponders, persist, SERVER_CODES, type ServerError, Transient } from "./failures.js";
import { Lag } from "./lag.js";
import { isFromLeader, Leadership } from "./leadership.js";
import type { Request } from "./requests.js";
import { textOf } from "./wire.js";

/** How the owner of a stream makes sure that it is still the one that was opened. */
export interface StreamIdentity {
  /** Throws if this is not the stream any more. `seen` is the highest sequence known before the question was asked. */
  confirm(info: StreamInfo, seen: number): void;
  /** The error for a stream that is gone. */
  missing(): ContrailError;
}

/** One attempt has its own patience, and each of those who share it has its own deadline. */
export const FOR_EVER: Wait = { timeoutMs: Infinity };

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
  return persist(() => work(patienceMs(losses), onLost), wait);
}

/** Makes requests of one stream, through reconnects and elections, and never of another that has taken its name. */
export class StreamChannel {
  /** The highest sequence that the stream is known to have reached. */
  seen = 0;
  /** Whether a message replaces the one before on its subject, as in a bucket. Known once the stream is confirmed. */
  keepsOnlyLast = false;
  #confirmedEpoch = -1;
  #doubts = 0;
  #confirming: Promise<void> | undefined;
  protected replyBytes = 0;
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
    while (!this.isConfirmed) await persist(() => this.confirmOnce(wait), wait);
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
    return persist((attempt) => this.infoOnce(query, wait, patience(attempt)), wait);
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
      subject: `$JS.API.${operation}`,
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
    if (error instanceof NoResponders) this.doubt();
    if (error instanceof Transient) this.client.unserved();
    throw error;
  };

  protected readonly tooSlow = (): Transient => new Transient(`NATS did not answer in time about ${this.name}.`);

  protected confirmOnce(wait: Wait): Promise<void> {
    this.client.check();
    if (!this.#confirming) {
      const [epoch, doubts] = [this.client.epoch, this.#doubts];
      this.#confirming = this.infoOnce({}, FOR_EVER)
        .then(() => {
          if (doubts === this.#doubts) this.#confirmedEpoch = epoch;
        })
        .finally(() => {
          this.#confirming = undefined;
        });
    }
    return within(this.#confirming, wait, this.tooSlow);
  }

  /** A stream that hands out a sequence twice has been replaced or set back, and its owner says which. */
  async #distrust(wait: Wait): Promise<never> {
    this.doubt();
    await this.info(wait).catch((error: unknown) => {
      if (!(error instanceof Transient)) throw error;
    });
    throw this.identity.missing();
  }

  /** One attempt at `info`. */
  async infoOnce(query: object, wait: Wait, patience = patienceMs(0)): Promise<StreamInfo> {
    const [seen, askedAt] = [this.seen, performance.now()];
    const request = {
      subject: `$JS.API.STREAM.INFO.${this.name}`,
      payload: JSON.stringify(query),
      patienceMs: patience,
    };
    const info = this.#answerIn<StreamInfo>(await this.client.request(request, wait, this.urgent).catch(this.#failed));
    if (!isFromLeader(info)) this.#failed(new Transient(`${this.name} has no leader with a majority.`));
    this.client.served();
    const isSettling = this.#lag.isSettling(info, seen, askedAt);
    try {
      this.identity.confirm(info, isSettling ? 0 : seen);
    } catch (error) {
      this.doubt();
      throw error;
    }
    if (isSettling) throw new Transient(`The leader of ${this.name} is behind.`);
    this.leadership.note(info, askedAt);
    this.keepsOnlyLast = info.config.max_msgs_per_subject === 1;
    this.saw(info.state.last_seq);
    return info;
  }

  protected saw(sequence: number): number {
    if (sequence > this.seen) this.seen = sequence;
    return sequence;
  }

  // Remembers the size of recent large replies, so that fewer are asked for at once.
  protected measured(text: string): string {
    this.replyBytes = Math.max(text.length, this.replyBytes * 0.99);
    return text;
  }
}
