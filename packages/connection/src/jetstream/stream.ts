import type { BlockLayout } from "@contrail-es/event";
import { SingleFlight, type Wait, withTimeout } from "@contrail-es/runtime";
import { TransientError } from "../errors.js";
import { FreshReadVerifier, type ReadAttempt } from "../freshness/fresh-read-verifier.js";
import { estimateBytes, layoutOf } from "./blocks.js";
import { ColdGets } from "./cold-gets.js";
import { directGet } from "./direct-get.js";
import { leaderGet } from "./leader-get.js";
import type { MessageQuery, StoredMessage } from "./message.js";
import { NO_TIMEOUT, replyTimeoutAfter, retryUntilAnswered } from "./reply-timeout.js";
import { StreamChannel } from "./stream-channel.js";

// A stream only grows, so past this many blocks its size is not worth a request.
const MANY_BLOCKS = 128;
const SIZE_MAX_AGE_MS = 250;

/** A stream whose messages can be read, and never from a leader that has been deposed. */
export class Stream extends StreamChannel {
  readonly #verifier = new FreshReadVerifier(this);
  readonly #renewal = new SingleFlight<unknown>();
  readonly #coldGets = new ColdGets(this);
  #sizeAskedAt = -Infinity;
  #sizeAnswer: Promise<unknown> | undefined;
  readonly #askForInfo = (): Promise<unknown> => this.infoOnce({}, NO_TIMEOUT);

  /** Asks the leader for a message, so the answer reflects every acknowledged write. */
  get(query: MessageQuery, wait: Wait): Promise<StoredMessage | undefined> {
    return retryUntilAnswered((replyTimeoutMs, onLost) => {
      const askLeader: ReadAttempt["askLeader"] = (asked) => leaderGet(this, asked, wait, replyTimeoutMs, onLost);
      return this.#getOnce(query, { wait, replyTimeoutMs, askLeader });
    }, wait);
  }

  /** Asks any replica, which is quicker. Stored messages never change, so its answer is either right or missing. */
  getAt(sequence: number, wait: Wait): Promise<StoredMessage | undefined> {
    return this.#coldGets.run(sequence, wait, () => this.#getAt(sequence, wait));
  }

  /** How the messages lie in the server's blocks. It asks only if the stream is not large, and may have grown a block. */
  async blockLayout(wait: Wait): Promise<BlockLayout> {
    const { maxPayload } = this.client;
    const { state } = this.latestInfo ?? (await this.info(wait));
    const { blocks, entriesPerBlock } = layoutOf(state.bytes, maxPayload);
    if (blocks > MANY_BLOCKS) return { blocks: Infinity, entriesPerBlock };
    const mayHaveGrown = this.knownSequence - state.last_seq >= entriesPerBlock;
    if (mayHaveGrown && performance.now() - this.#sizeAskedAt > SIZE_MAX_AGE_MS) {
      this.#sizeAskedAt = performance.now();
      this.#sizeAnswer = this.#renewLeadership().finally(() => {
        this.#sizeAnswer = undefined;
      });
    }
    if (this.#sizeAnswer) await withTimeout(this.#sizeAnswer, wait, this.timeoutError);
    return layoutOf(estimateBytes(this.latestInfo?.state ?? state, this.knownSequence), maxPayload);
  }

  async #getAt(sequence: number, wait: Wait): Promise<StoredMessage | undefined> {
    try {
      if (!this.isConfirmed) await this.confirmOnce(wait);
      const query = { seq: sequence };
      // A replica that has died keeps getting its share of direct gets until its peers give up on it.
      const asksLeader = this.isRemote ? !this.allowsDirect : this.hasSilentFollower;
      const message = await (asksLeader
        ? leaderGet(this, query, wait)
        : directGet(this, query, replyTimeoutAfter(0), wait));
      if (message) return message;
    } catch (error) {
      if (!(error instanceof TransientError)) throw error;
    }
    return this.get({ seq: sequence }, wait);
  }

  /**
   * Whether a subject's last message fails its checksum. A get then finds nothing, but the server's index counts it.
   */
  async isUnreadable(subject: string, wait: Wait): Promise<boolean> {
    if (!(await this.info(wait, { subjects_filter: subject })).state.subjects) return false;
    // Get it again, since the subject may have got its first message just now.
    return !(await this.get({ last_by_subj: subject }, wait));
  }

  /** An answer does not say which server gave it. So it is trusted only if there is one leader, and else verified. */
  async #getOnce(query: MessageQuery, attempt: ReadAttempt): Promise<StoredMessage | undefined> {
    const { leadership } = this;
    if (!this.isConfirmed) await this.confirmOnce(attempt.wait);
    if (this.#verifier.usesDirectGetsOnly) {
      const message = await this.#verifier.get(query, attempt);
      if (message) this.noteSequence(message.sequence);
      return message;
    }
    if (!leadership.isSoleLeader && !leadership.hasSilentFollower)
      await withTimeout(this.#renewLeadership(), attempt.wait, this.timeoutError);
    if (leadership.isSoleLeader) {
      const { term } = leadership;
      const message = await attempt.askLeader(query);
      if (leadership.needsRenewal) this.#renewLeadership().catch(() => {});
      if (leadership.isSoleLeader && term === leadership.term) return message;
    }
    return this.#verifier.get(query, attempt);
  }

  /** Asks for the stream's info, which updates `leadership`. Callers who come together share one request. */
  #renewLeadership(): Promise<unknown> {
    return this.#renewal.run(this.#askForInfo);
  }
}
