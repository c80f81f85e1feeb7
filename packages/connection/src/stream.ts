import { type Wait, within } from "@contrail-es/event";
import { Transient } from "./failures.js";
import type { MessageQuery, StoredMessage } from "./message.js";
import { type Attempt, Prover } from "./prover.js";
import { FOR_EVER, patienceMs, persistPatiently, StreamChannel } from "./stream-channel.js";
import { storedSubjectOf, textOf } from "./wire.js";

type Found = { message?: { subject: string; seq: number; data?: string } };

/** Room in a message for Contrail's headers. */
export const HEADER_BYTES = 512;

/** A stream whose messages can be read, and never from a leader that has been deposed. */
export class Stream extends StreamChannel {
  readonly #prover = new Prover(this);
  #renewing: Promise<unknown> | undefined;

  /** Asks the leader for a message, so the answer reflects every acknowledged write. */
  get(query: MessageQuery, wait: Wait): Promise<StoredMessage | undefined> {
    return persistPatiently((patienceMs, onLost) => {
      const ask: Attempt["ask"] = (asked) => this.#ask(asked, wait, patienceMs, onLost);
      return this.#getOnce(query, { wait, patienceMs, ask });
    }, wait);
  }

  /** Asks any replica, which is quicker. Stored messages never change, so its answer is either right or missing. */
  async getAt(sequence: number, wait: Wait): Promise<StoredMessage | undefined> {
    try {
      // One that is gone keeps getting its share of the questions until its peers give up on it.
      if (this.missesPeer) {
        const message = await this.#ask({ seq: sequence }, wait);
        if (message) return message;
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

  /** An answer does not say who gave it. It counts if no rival can exist, and otherwise it has to be proven. */
  async #getOnce(query: MessageQuery, attempt: Attempt): Promise<StoredMessage | undefined> {
    const { leadership } = this;
    if (!this.isConfirmed) await this.confirmOnce(attempt.wait);
    if (!leadership.isUnrivalled && !leadership.missesPeer) await within(this.#renew(), attempt.wait, this.tooSlow);
    if (leadership.isUnrivalled) {
      const { term } = leadership;
      const message = await attempt.ask(query);
      if (leadership.needsRenewal) this.#renew().catch(() => {});
      if (leadership.isUnrivalled && term === leadership.term) return message;
    }
    return this.#prover.get(query, attempt);
  }

  async #ask(
    query: MessageQuery,
    wait: Wait,
    patience?: number,
    onLost?: () => void,
  ): Promise<StoredMessage | undefined> {
    const { message } = await this.apiOnce<Found>(`STREAM.MSG.GET.${this.name}`, query, wait, patience, onLost);
    if (!message) return undefined;
    const { subject, seq, data = "" } = message;
    return { subject, sequence: this.saw(seq), body: Buffer.from(data, "base64").toString() };
  }

  /** Checks on the leader. Callers who come together share the question. */
  #renew(): Promise<unknown> {
    this.#renewing ??= this.infoOnce({}, FOR_EVER).finally(() => {
      this.#renewing = undefined;
    });
    return this.#renewing;
  }
}
