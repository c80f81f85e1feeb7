import { type ContrailError, type Wait, within } from "@contrail-es/event";
import type { StreamInfo } from "@nats-io/jetstream";
import type { Msg } from "@nats-io/transport-node";
import type { Client } from "./client.js";
import { fromServer, NoResponders, persist, SERVER_CODES, type ServerError, Transient } from "./failures.js";
import { isFromLeader, Leadership } from "./leadership.js";
import type { Request } from "./requests.js";
import { storedSubjectOf, textOf } from "./wire.js";

/** A message in a stream. */
export interface StoredMessage {
  readonly subject: string;
  readonly sequence: number;
  readonly body: string;
}

/** Which message to get, in the server's words. */
export type MessageQuery =
  | { readonly last_by_subj: string }
  | { readonly seq: number; readonly next_by_subj?: string }
  | { readonly start_time: string };

/** How the owner of a stream makes sure that it is still the one that was opened. */
export interface StreamIdentity {
  /** Throws if this is not the stream any more. `seen` is the highest sequence known before the question was asked. */
  confirm(info: StreamInfo, seen: number): void;
  /** The error for a stream that is gone. */
  missing(): ContrailError;
}

type Found = { message?: { subject: string; seq: number; data?: string } };

// One attempt has its own patience, and each of those who share it has its own deadline.
const FOR_EVER: Wait = { timeoutMs: Infinity };
// How long a replicated stream may seem to have gone backwards. A follower can be a moment ahead of its leader.
const SETTLING_MS = 3_000;

/** Room in a message for Contrail's headers. */
export const HEADER_BYTES = 512;

/** Quick to try again when a reply is lost, yet patient in the end with a link that is only slow. */
export function patienceMs(timeouts: number): number {
  return 1_000 * 2 ** Math.floor(timeouts / 3);
}

/** Reads and writes one stream, through reconnects and elections, and never another that has taken its name. */
export class Stream {
  /** The highest sequence that the stream is known to have reached. */
  seen = 0;
  #confirmedEpoch = -1;
  #doubts = 0;
  #confirming: Promise<void> | undefined;
  #replyBytes = 0;
  readonly #leadership = new Leadership();
  #asking: Promise<unknown> | undefined;
  #nextAsking: Promise<unknown> | undefined;
  #behindSince: number | undefined;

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
    return this.#leadership.isUnrivalled;
  }

  /** Resolves once the stream's identity has been confirmed since the last doubt. */
  async confirm(wait: Wait): Promise<void> {
    while (!this.isConfirmed) await persist(() => this.#confirm(wait), wait);
  }

  /** Makes the next request wait until the stream's identity has been confirmed. */
  doubt(): void {
    this.#doubts++;
    this.#confirmedEpoch = -1;
  }

  /** Takes note of the sequence in an acknowledgement. `seen` is what was known before the write was sent. */
  acknowledged(sequence: number, seen: number, wait: Wait): number | Promise<never> {
    this.client.served();
    return sequence > seen ? this.#saw(sequence) : this.#distrust(wait);
  }

  /** Asks the leader for a message, so the answer reflects every acknowledged write. */
  async get(query: MessageQuery, wait: Wait): Promise<StoredMessage | undefined> {
    let losses = 0;
    const onLost = (): number => losses++;
    return this.#stored(await persist(() => this.#getOnce(query, wait, patienceMs(losses), onLost), wait));
  }

  /** Asks any replica, which is quicker. Stored messages never change, so its answer is either right or missing. */
  async getAt(sequence: number, wait: Wait): Promise<StoredMessage | undefined> {
    try {
      // One that is gone keeps getting its share of the questions until its peers give up on it.
      if (this.#leadership.missesPeer) {
        const { message } = await this.apiOnce<Found>(`STREAM.MSG.GET.${this.name}`, { seq: sequence }, wait);
        if (message) return this.#stored(message);
      } else {
        const request = {
          subject: `$JS.API.DIRECT.GET.${this.name}`,
          payload: `{"seq":${sequence}}`,
          patienceMs: patienceMs(0),
          replyBytes: this.#replyBytes,
        };
        const reply = await this.send(request, wait);
        const subject = storedSubjectOf(reply);
        if (subject) return { subject, sequence, body: this.#measured(textOf(reply)) };
      }
    } catch (error) {
      if (!(error instanceof Transient)) throw error;
    }
    return this.get({ seq: sequence }, wait);
  }

  /** The stream's settings and state, from its leader. */
  info(wait: Wait, query: object = {}): Promise<StreamInfo> {
    return persist((attempt) => this.#info(query, wait, attempt), wait);
  }

  /** Calls the JetStream API until it answers. "No message" is an answer with nothing in it. */
  api<T>(operation: string, query: object, wait: Wait): Promise<T> {
    let losses = 0;
    const onLost = (): number => losses++;
    return persist(() => this.apiOnce<T>(operation, query, wait, patienceMs(losses), onLost), wait);
  }

  /** One attempt at a call to the JetStream API. */
  async apiOnce<T>(
    operation: string,
    query: object,
    wait: Wait,
    patience = patienceMs(0),
    onLost?: () => void,
    echoes?: Msg[],
  ): Promise<T> {
    const payload = JSON.stringify(query);
    const request = {
      subject: `$JS.API.${operation}`,
      payload,
      patienceMs: patience,
      replyBytes: this.#replyBytes,
      onLost,
      echoes,
    };
    return this.#answer<T>(await this.send(request, wait));
  }

  /** An answer does not say who gave it. It counts if no rival can exist, or else if none contradicts it. */
  async #getOnce(query: MessageQuery, wait: Wait, patience: number, onLost: () => void): Promise<Found["message"]> {
    const leadership = this.#leadership;
    if (!this.isConfirmed) await this.#confirm(wait);
    const { term } = leadership;
    const echoes: Msg[] | undefined = leadership.isUnrivalled ? undefined : [];
    const { message } = await this.apiOnce<Found>(`STREAM.MSG.GET.${this.name}`, query, wait, patience, onLost, echoes);
    // By the time that a leader with a majority has answered this, it has answered the first question too.
    if (echoes) await within(this.#freshInfo(), wait, this.#tooSlow);
    else if (leadership.needsRenewal && !this.#asking) this.#freshInfo().catch(() => {});
    const stands = echoes
      ? echoes.every((echo) => this.#answer<Found>(echo).message?.seq === message?.seq)
      : leadership.isUnrivalled;
    if (stands && term === leadership.term) return message;
    throw new Transient(`The leader of ${this.name} is changing.`);
  }

  /** Checks on the leader, with a question that is sent after this call. Callers who come together share it. */
  #freshInfo(): Promise<unknown> {
    const ask = (): Promise<unknown> => {
      this.#nextAsking = undefined;
      this.#asking = this.#info({}, FOR_EVER).finally(() => {
        this.#asking = undefined;
      });
      return this.#asking;
    };
    if (this.#asking) this.#nextAsking ??= this.#asking.then(ask, ask);
    return this.#nextAsking ?? ask();
  }

  #answer<T>(reply: Msg): T {
    const answer = JSON.parse(this.#measured(textOf(reply))) as T & { error?: ServerError };
    const code = answer.error?.err_code;
    if (!answer.error || code === SERVER_CODES.noMessage) return answer;
    if (code !== SERVER_CODES.streamNotFound) return this.#failed(fromServer(answer.error, `use ${this.name}`));
    this.doubt();
    throw this.identity.missing();
  }

  /** One attempt at a request, once the stream's identity is confirmed. */
  send(request: Request, wait: Wait): Promise<Msg> {
    if (!this.isConfirmed) return this.#confirm(wait).then(() => this.send(request, wait));
    return this.client.request(request, wait, this.urgent).catch(this.#failed);
  }

  readonly #failed = (error: unknown): never => {
    if (error instanceof NoResponders) this.doubt();
    if (error instanceof Transient) this.client.unserved();
    throw error;
  };

  readonly #tooSlow = (): Transient => new Transient(`NATS did not answer in time about ${this.name}.`);

  #confirm(wait: Wait): Promise<void> {
    this.client.check();
    if (!this.#confirming) {
      const [epoch, doubts] = [this.client.epoch, this.#doubts];
      this.#confirming = this.#info({}, FOR_EVER)
        .then(() => {
          if (doubts === this.#doubts) this.#confirmedEpoch = epoch;
        })
        .finally(() => {
          this.#confirming = undefined;
        });
    }
    return within(this.#confirming, wait, this.#tooSlow);
  }

  /** A stream that hands out a sequence twice has been replaced or set back, and its owner says which. */
  async #distrust(wait: Wait): Promise<never> {
    this.doubt();
    await this.info(wait).catch((error: unknown) => {
      if (!(error instanceof Transient)) throw error;
    });
    throw this.identity.missing();
  }

  async #info(query: object, wait: Wait, attempt = 1): Promise<StreamInfo> {
    const [seen, askedAt] = [this.seen, performance.now()];
    const request = {
      subject: `$JS.API.STREAM.INFO.${this.name}`,
      payload: JSON.stringify(query),
      // Listing a great many subjects takes the server a while.
      patienceMs: "subjects_filter" in query ? 2_000 * attempt : patienceMs(0),
    };
    const info = this.#answer<StreamInfo>(await this.client.request(request, wait, this.urgent).catch(this.#failed));
    if (!isFromLeader(info)) this.#failed(new Transient(`${this.name} has no leader with a majority.`));
    this.client.served();
    const isBehind = info.config.num_replicas > 1 && info.state.last_seq < seen;
    this.#behindSince = isBehind ? (this.#behindSince ?? askedAt) : undefined;
    const isSettling = askedAt < (this.#behindSince ?? -Infinity) + SETTLING_MS;
    try {
      this.identity.confirm(info, isSettling ? 0 : seen);
    } catch (error) {
      this.doubt();
      throw error;
    }
    if (isSettling) throw new Transient(`The leader of ${this.name} is behind.`);
    this.#leadership.note(info, askedAt);
    this.#saw(info.state.last_seq);
    return info;
  }

  #stored(message: Found["message"]): StoredMessage | undefined {
    if (!message) return undefined;
    const { subject, seq, data = "" } = message;
    return { subject, sequence: this.#saw(seq), body: Buffer.from(data, "base64").toString() };
  }

  #saw(sequence: number): number {
    if (sequence > this.seen) this.seen = sequence;
    return sequence;
  }

  // Remembers the size of recent large replies, so that fewer are asked for at once.
  #measured(text: string): string {
    this.#replyBytes = Math.max(text.length, this.#replyBytes * 0.99);
    return text;
  }
}
