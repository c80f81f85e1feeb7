import { type Wait, within } from "@contrail-es/event";
import type { Msg } from "@nats-io/transport-node";
import { persist, Transient } from "./failures.js";
import { FOR_EVER, patienceMs, StreamChannel } from "./stream-channel.js";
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

type Found = { message?: { subject: string; seq: number; data?: string } };

/** Room in a message for Contrail's headers. */
export const HEADER_BYTES = 512;

/** A stream whose messages can be read, and never from a leader that has been deposed. */
export class Stream extends StreamChannel {
  #asking: Promise<unknown> | undefined;
  #nextAsking: Promise<unknown> | undefined;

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
      if (this.missesPeer) {
        const { message } = await this.apiOnce<Found>(`STREAM.MSG.GET.${this.name}`, { seq: sequence }, wait);
        if (message) return this.#stored(message);
      } else {
        const request = {
          subject: `$JS.API.DIRECT.GET.${this.name}`,
          payload: `{"seq":${sequence}}`,
          patienceMs: patienceMs(0),
          replyBytes: this.replyBytes,
        };
        const reply = await this.send(request, wait);
        const subject = storedSubjectOf(reply);
        if (subject) return { subject, sequence, body: this.measured(textOf(reply)) };
      }
    } catch (error) {
      if (!(error instanceof Transient)) throw error;
    }
    return this.get({ seq: sequence }, wait);
  }

  /** An answer does not say who gave it. It counts if no rival can exist, or else if none contradicts it. */
  async #getOnce(query: MessageQuery, wait: Wait, patience: number, onLost: () => void): Promise<Found["message"]> {
    const { leadership } = this;
    if (!this.isConfirmed) await this.confirmOnce(wait);
    const { term } = leadership;
    const echoes: Msg[] | undefined = leadership.isUnrivalled ? undefined : [];
    const { message } = await this.apiOnce<Found>(`STREAM.MSG.GET.${this.name}`, query, wait, patience, onLost, echoes);
    // By the time that a leader with a majority has answered this, it has answered the first question too.
    if (echoes) await within(this.#freshInfo(), wait, this.tooSlow);
    else if (leadership.needsRenewal && !this.#asking) this.#freshInfo().catch(() => {});
    const stands = echoes
      ? echoes.every((echo) => this.answerIn<Found>(echo).message?.seq === message?.seq)
      : leadership.isUnrivalled;
    if (stands && term === leadership.term) return message;
    throw new Transient(`The leader of ${this.name} is changing.`);
  }

  /** Checks on the leader, with a question that is sent after this call. Callers who come together share it. */
  #freshInfo(): Promise<unknown> {
    const ask = (): Promise<unknown> => {
      this.#nextAsking = undefined;
      this.#asking = this.infoOnce({}, FOR_EVER).finally(() => {
        this.#asking = undefined;
      });
      return this.#asking;
    };
    if (this.#asking) this.#nextAsking ??= this.#asking.then(ask, ask);
    return this.#nextAsking ?? ask();
  }

  #stored(message: Found["message"]): StoredMessage | undefined {
    if (!message) return undefined;
    const { subject, seq, data = "" } = message;
    return { subject, sequence: this.saw(seq), body: Buffer.from(data, "base64").toString() };
  }
}
