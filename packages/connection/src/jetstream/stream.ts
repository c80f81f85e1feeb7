import { type Wait, withTimeout } from "@contrail-es/runtime";
import { TransientError } from "../errors.js";
import { type Attempt, Prover } from "../freshness/fresh-read-verifier.js";
import { directGet } from "./direct-get.js";
import { leaderGet } from "./leader-get.js";
import type { MessageQuery, StoredMessage } from "./message.js";
import { FOR_EVER, patienceMs, persistPatiently, StreamChannel } from "./stream-channel.js";

/** A stream whose messages can be read, and never from a leader that has been deposed. */
export class Stream extends StreamChannel {
  readonly #prover = new Prover(this);
  #renewing: Promise<unknown> | undefined;

  /** Asks the leader for a message, so the answer reflects every acknowledged write. */
  get(query: MessageQuery, wait: Wait): Promise<StoredMessage | undefined> {
    return persistPatiently((patienceMs, onLost) => {
      const ask: Attempt["ask"] = (asked) => leaderGet(this, asked, wait, patienceMs, onLost);
      return this.#getOnce(query, { wait, patienceMs, ask });
    }, wait);
  }

  /** Asks any replica, which is quicker. Stored messages never change, so its answer is either right or missing. */
  async getAt(sequence: number, wait: Wait): Promise<StoredMessage | undefined> {
    try {
      if (!this.isConfirmed) await this.confirmOnce(wait);
      // One that is gone keeps getting its share of the questions until its peers give up on it.
      const query = { seq: sequence };
      const asksLeader = this.isRemote ? !this.allowsDirect : this.missesPeer;
      const message = await (asksLeader ? leaderGet(this, query, wait) : directGet(this, query, patienceMs(0), wait));
      if (message) return message;
    } catch (error) {
      if (!(error instanceof TransientError)) throw error;
    }
    return this.get({ seq: sequence }, wait);
  }

  /** A server answers that a subject has no message if the last one fails its checksum. Its index still counts it. */
  async isUnreadable(subject: string, wait: Wait): Promise<boolean> {
    if (!(await this.info(wait, { subjects_filter: subject })).state.subjects) return false;
    // It may have got its first message just now.
    return !(await this.get({ last_by_subj: subject }, wait));
  }

  /** An answer does not say who gave it. It counts if no rival can exist, and otherwise it has to be proven. */
  async #getOnce(query: MessageQuery, attempt: Attempt): Promise<StoredMessage | undefined> {
    const { leadership } = this;
    if (!this.isConfirmed) await this.confirmOnce(attempt.wait);
    if (this.#prover.avoidsLeader) {
      const message = await this.#prover.get(query, attempt);
      if (message) this.saw(message.sequence);
      return message;
    }
    if (!leadership.isUnrivalled && !leadership.missesPeer)
      await withTimeout(this.#renew(), attempt.wait, this.tooSlow);
    if (leadership.isUnrivalled) {
      const { term } = leadership;
      const message = await attempt.ask(query);
      if (leadership.needsRenewal) this.#renew().catch(() => {});
      if (leadership.isUnrivalled && term === leadership.term) return message;
    }
    return this.#prover.get(query, attempt);
  }

  /** Checks on the leader. Callers who come together share the question. */
  #renew(): Promise<unknown> {
    this.#renewing ??= this.infoOnce({}, FOR_EVER).finally(() => {
      this.#renewing = undefined;
    });
    return this.#renewing;
  }
}
