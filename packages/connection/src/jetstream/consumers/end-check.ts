import type { Wait } from "@contrail-es/runtime";
import { leaderGet } from "../leader-get.js";
import type { StreamChannel } from "../stream-channel.js";

/**
 * Decides whether a reader of a bucket, which has been told that there is nothing more, has the latest value of each key.
 *
 * A reader passes over a value that was replaced before its turn, and gets the newer one later. So only the end of the
 * stream proves that nothing is missing. The count of pending messages cannot: the server lowers it for the old value
 * before it raises it for the new. The end of one replica is proof, unless the reader came from another replica, which
 * may have been further on, and passed over values whose successors this replica has yet to get.
 */
export class EndCheck {
  /** A sequence that the reader must pass before its replica's end is proof again. Infinity while it is not known. */
  #trustedFrom = 0;

  constructor(
    private readonly stream: StreamChannel,
    private readonly filter: string | undefined,
  ) {}

  /** Notes that the next messages may come from another replica than the last did, or from none. */
  noteOtherReplica(): void {
    this.#trustedFrom = Infinity;
  }

  /** Whether a reader that is at the end of its replica, after this sequence, has missed nothing. */
  async confirms(after: number, wait: Wait): Promise<boolean> {
    const { stream, filter = ">" } = this;
    if (this.#trustedFrom === Infinity) this.#trustedFrom = (await stream.infoOnce({}, wait)).state.last_seq;
    if (after >= this.#trustedFrom) return true;
    if (await leaderGet(stream, { seq: after + 1, next_by_subj: filter }, wait)) return false;
    this.#trustedFrom = 0;
    return true;
  }
}
