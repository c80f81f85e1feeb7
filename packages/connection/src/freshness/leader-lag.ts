import type { StreamInfo } from "@nats-io/jetstream";
import { replicaCountOf, termOf } from "./leadership.js";

// How long a replicated stream may seem to have gone backwards.
const CATCH_UP_MS = 3_000;

/** Tells a leader that is a moment behind one of its followers from a stream that was set back. */
export class LeaderLag {
  #behind: { readonly term: string | undefined; readonly target: number; readonly since: number } | undefined;

  /**
   * Whether the leader is short of `knownSequence`, and still has time to reach it. The time starts again under a new
   * leader, or once the leader has reached the sequence that it was short of.
   */
  mayCatchUp(info: StreamInfo, knownSequence: number, askedAt: number): boolean {
    const { cluster, state } = info;
    if (replicaCountOf(info) <= 1 || state.last_seq >= knownSequence) {
      this.#behind = undefined;
      return false;
    }
    const term = termOf(cluster);
    if (!this.#behind || this.#behind.term !== term || state.last_seq >= this.#behind.target) {
      this.#behind = { term, target: knownSequence, since: askedAt };
    }
    return askedAt < this.#behind.since + CATCH_UP_MS;
  }
}
