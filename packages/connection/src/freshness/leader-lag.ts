import type { StreamInfo } from "@nats-io/jetstream";
import { copiesOf, termOf } from "./leadership.js";

// How long a replicated stream may seem to have gone backwards.
const SETTLING_MS = 3_000;

/** Tells a leader that is a moment behind one of its followers from a stream that was set back. */
export class Lag {
  #behind: { readonly term: string | undefined; readonly target: number; readonly since: number } | undefined;

  /** Whether an answer ends before `seen`, and may yet catch up. Only one leader short of one sequence runs the clock. */
  isSettling(info: StreamInfo, seen: number, askedAt: number): boolean {
    const { cluster, state } = info;
    if (copiesOf(info) <= 1 || state.last_seq >= seen) {
      this.#behind = undefined;
      return false;
    }
    const term = termOf(cluster);
    if (!this.#behind || this.#behind.term !== term || state.last_seq >= this.#behind.target) {
      this.#behind = { term, target: seen, since: askedAt };
    }
    return askedAt < this.#behind.since + SETTLING_MS;
  }
}
