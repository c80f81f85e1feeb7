/**
 * What became of a call at this node. `deferred`: it was left for a later attempt. `stored nothing`: a command that was
 * decided and gave no events.
 */
export type CallStatus = "accepted" | "deferred" | "stored nothing";

// A status is needed for about a round trip, or until a lost answer is noticed.
const CALLS_PER_GENERATION = 20_000;

/** The status of each of the latest calls, in bounded memory: when the newer half is full, the older is dropped. */
export class RecentCalls {
  #newer = new Map<string, CallStatus>();
  #older = new Map<string, CallStatus>();

  statusOf(key: string): CallStatus | undefined {
    return this.#newer.get(key) ?? this.#older.get(key);
  }

  record(key: string, status: CallStatus): void {
    if (this.#newer.set(key, status).size < CALLS_PER_GENERATION) return;
    this.#older = this.#newer;
    this.#newer = new Map();
  }
}
