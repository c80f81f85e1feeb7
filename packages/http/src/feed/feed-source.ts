import { compiledAggregateOf } from "@contrail-es/aggregate";
import type { Position } from "@contrail-es/event";
import type { EventStore } from "@contrail-es/store";
import { MAX_PAGE_CHARACTERS, takePage } from "../messages/event-page.js";
import type { Settings } from "../options.js";
import { FeedFollower } from "./feed-follower.js";
import { FeedReads, type FeedScope } from "./feed-reads.js";
import { PageBodies } from "./page-bodies.js";
import { SharedReads } from "./shared-reads.js";

// Once clients have left so much unread, further pages are small.
const MAX_UNSENT_BYTES = 64 * 1024 * 1024;
const SMALL_PAGE_CHARACTERS = 64 * 1024;

/** A page of the feed, which many responses may share. */
export interface SharedPage {
  /** The events as JSON, with commas between them. */
  readonly events: Uint8Array;
  readonly last: Position | undefined;
  readonly more: boolean;
}

// Handlers that serve the same feed of one app share it, also where a server makes a handler for each request.
const sources = new WeakMap<EventStore, Map<string, FeedSource>>();

/** All the reading that the clients of one feed cause. It is bounded, however many clients there are. */
export class FeedSource {
  readonly bodies: PageBodies;
  readonly #heads = new SharedReads(1);
  readonly #reads: FeedReads;
  #follower: FeedFollower | undefined;

  static of(store: EventStore, { aggregates, timeoutMs }: Settings): FeedSource {
    const hasPersonalFields = [...aggregates.values()].some(
      (definition) => compiledAggregateOf(definition).hasPersonalFields,
    );
    const aggregateTypes = [...aggregates.keys()].sort();
    const key = JSON.stringify([aggregateTypes, hasPersonalFields, timeoutMs]);
    const known = sources.get(store) ?? new Map<string, FeedSource>();
    const source = known.get(key) ?? new FeedSource({ store, aggregateTypes, hasPersonalFields, timeoutMs });
    sources.set(store, known.set(key, source));
    return source;
  }

  private constructor(readonly scope: FeedScope) {
    this.#reads = new FeedReads(scope);
    this.bodies = new PageBodies(scope.store);
  }

  head(signal: AbortSignal): Promise<Position> {
    const { store, timeoutMs } = this.scope;
    return this.#heads.run("head", signal, (shared) => store.head({ signal: shared, timeoutMs }));
  }

  page(after: Position, limit: number, head: Position, signal: AbortSignal): Promise<SharedPage> {
    return this.#reads.read(`page of ${limit}`, after, head, signal, async (open) => {
      const size = this.bodies.unsentBytes() > MAX_UNSENT_BYTES ? SMALL_PAGE_CHARACTERS : MAX_PAGE_CHARACTERS;
      const { texts, last, more } = await takePage(open(), limit, size);
      return { events: this.bodies.deduplicated(Buffer.from(texts.join(","))), last: last?.position, more };
    });
  }

  /** The follower that all event streams share. If none runs, one starts at `head`. */
  follower(head: Position): FeedFollower {
    if (!this.#follower || this.#follower.ended.aborted) this.#follower = new FeedFollower(this.#reads, head);
    return this.#follower;
  }
}
