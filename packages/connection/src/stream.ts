import { type ContrailError, type Wait, within } from "@contrail-es/event";
import type { StreamInfo } from "@nats-io/jetstream";
import type { Msg } from "@nats-io/transport-node";
import type { Client } from "./client.js";
import { fromServer, NoResponders, persist, SERVER_CODES, type ServerError, Transient } from "./failures.js";
import { storedSubjectOf } from "./headers.js";
import type { Request } from "./requests.js";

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

/** Room in a message for Contrail's headers. */
export const HEADER_BYTES = 512;

/** The text of a message. */
export function textOf({ data }: Msg): string {
  return Buffer.from(data.buffer, data.byteOffset, data.byteLength).toString();
}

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
    return sequence > seen ? this.#saw(sequence) : this.#distrust(wait);
  }

  /** Asks the leader for a message, so the answer reflects every acknowledged write. */
  async get(query: MessageQuery, wait: Wait): Promise<(StoredMessage & { readonly headers: string }) | undefined> {
    type Found = { message?: { subject: string; seq: number; data?: string; hdrs?: string } };
    const { message } = await this.api<Found>(`STREAM.MSG.GET.${this.name}`, query, wait);
    if (!message) return undefined;
    const [body, header] = [message.data, message.hdrs].map((text = "") => Buffer.from(text, "base64").toString());
    return {
      subject: message.subject,
      sequence: this.#saw(message.seq),
      body: body as string,
      headers: header as string,
    };
  }

  /** Asks any replica, which is quicker. Stored messages never change, so its answer is either right or missing. */
  async getAt(sequence: number, wait: Wait): Promise<StoredMessage | undefined> {
    const payload = Buffer.from(`{"seq":${sequence}}`);
    const subject = `$JS.API.DIRECT.GET.${this.name}`;
    try {
      const reply = await this.send(
        { subject, payload, patienceMs: patienceMs(0), replyBytes: this.#replyBytes },
        wait,
      );
      const stored = reply.data.length > 0 ? storedSubjectOf(reply) : undefined;
      if (stored) return { subject: stored, sequence, body: this.#measured(textOf(reply)) };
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
  ): Promise<T> {
    const payload = Buffer.from(JSON.stringify(query));
    const request = {
      subject: `$JS.API.${operation}`,
      payload,
      patienceMs: patience,
      replyBytes: this.#replyBytes,
      onLost,
    };
    return this.#answer<T>(await this.send(request, wait));
  }

  #answer<T>(reply: Msg): T {
    const answer = JSON.parse(this.#measured(textOf(reply))) as T & { error?: ServerError };
    const code = answer.error?.err_code;
    if (!answer.error || code === SERVER_CODES.noMessage) return answer;
    if (code !== SERVER_CODES.streamNotFound) throw fromServer(answer.error, `use ${this.name}`);
    this.doubt();
    throw this.identity.missing();
  }

  /** One attempt at a request, once the stream's identity is confirmed. */
  send(request: Request, wait: Wait): Promise<Msg> {
    if (!this.isConfirmed) return this.#confirm(wait).then(() => this.send(request, wait));
    return this.client.request(request, wait, this.urgent).catch(this.#doubtIfAbsent);
  }

  readonly #doubtIfAbsent = (error: unknown): never => {
    if (error instanceof NoResponders) this.doubt();
    throw error;
  };

  #confirm(wait: Wait): Promise<void> {
    this.client.check();
    if (!this.#confirming) {
      const [epoch, doubts] = [this.client.epoch, this.#doubts];
      this.#confirming = this.#info({}, { timeoutMs: Infinity })
        .then(() => {
          if (doubts === this.#doubts) this.#confirmedEpoch = epoch;
        })
        .finally(() => {
          this.#confirming = undefined;
        });
    }
    return within(this.#confirming, wait, () => new Transient(`NATS did not answer in time about ${this.name}.`));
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
    const seen = this.seen;
    const request = {
      subject: `$JS.API.STREAM.INFO.${this.name}`,
      payload: Buffer.from(JSON.stringify(query)),
      // Listing a great many subjects takes the server a while.
      patienceMs: "subjects_filter" in query ? 2_000 * attempt : patienceMs(0),
    };
    const info = this.#answer<StreamInfo>(await this.client.request(request, wait, this.urgent));
    if (!isFromLeader(info)) throw new Transient(`${this.name} has no leader with a majority.`);
    try {
      this.identity.confirm(info, seen);
    } catch (error) {
      this.doubt();
      throw error;
    }
    this.#saw(info.state.last_seq);
    return info;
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

// Leaders send heartbeats each second, and followers wait four or more before they elect another.
const RECENT_NANOS = 3e9;

/** A replica answers when there is no leader, and a leader that is cut off answers until it notices. */
function isFromLeader({ cluster, config }: StreamInfo): boolean {
  if (config.num_replicas <= 1) return true;
  // Whoever answers leaves itself out of the replicas.
  if (cluster?.replicas?.some((peer) => peer.name === cluster.leader)) return false;
  const heard = cluster?.replicas?.filter((peer) => !peer.offline && peer.active > 0 && peer.active < RECENT_NANOS);
  return Boolean(cluster?.leader) && 1 + (heard?.length ?? 0) > config.num_replicas / 2;
}
