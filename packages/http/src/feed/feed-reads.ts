import { type Position, parsePosition, type RecordedEvent } from "@contrail-es/event";
import type { EventStore } from "@contrail-es/store";
import { SharedReads } from "./shared-reads.js";

// Each read has a consumer on the server, which allows 1,000 for a stream by default.
const MAX_READS = 8;
// Reads that start within so many commits of the head have a queue of their own, so that no long read holds them up.
const NEAR_COMMITS = 1_000;

/** What a feed holds, and how it is read. */
export interface FeedScope {
  readonly store: EventStore;
  readonly aggregateTypes: readonly string[];
  readonly hasPersonalFields: boolean;
  readonly timeoutMs: number | undefined;
}

/** Queues the reads of the log that a feed's pages and event streams need, so that only a few run at once. */
export class FeedReads {
  readonly #near = new SharedReads(MAX_READS);
  readonly #far = new SharedReads(MAX_READS);

  constructor(readonly scope: FeedScope) {}

  /** Reads the feed after a position when its turn comes. Callers who wait with the same `purpose` share one `take`. */
  read<T>(
    purpose: string,
    after: Position,
    head: Position,
    signal: AbortSignal,
    take: (open: () => AsyncIterable<RecordedEvent>) => Promise<T>,
  ): Promise<T> {
    const { store, aggregateTypes, timeoutMs } = this.scope;
    const reads = parsePosition(head).sequence - parsePosition(after).sequence <= NEAR_COMMITS ? this.#near : this.#far;
    return reads.run(`${purpose} after ${after}`, signal, (shared) =>
      take(() => store.readAll({ after, aggregateTypes, timeoutMs, signal: shared })),
    );
  }
}
