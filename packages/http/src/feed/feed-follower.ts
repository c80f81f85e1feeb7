import { type Position, parsePosition, positionAfter } from "@contrail-es/event";
import { closedError, Notifier, newId, sharedController, withoutContext } from "@contrail-es/runtime";
import { FORGOTTEN, lastForgetAt } from "@contrail-es/store";
import { LRUCache } from "lru-cache";
import { takePage } from "../messages/event-page.js";
import { eventToJson } from "../messages/json.js";
import type { FeedReads } from "./feed-reads.js";

const CACHE_BYTES = 32 * 1024 * 1024;
const ENTRY_OVERHEAD_BYTES = 256;
// About what one pull from NATS brings, so that little of a read is wasted.
const CATCH_UP_CHARACTERS = 2 * 1024 * 1024;
// Events are cached decrypted, and this process may have used a key that another had just destroyed.
const PERSONAL_TTL_MS = 1_000;
const TTL_MS = 30_000;

/** An event, as a server-sent event. */
interface Frame {
  readonly position: Position;
  readonly bytes: Uint8Array;
  /** When its read began, on the monotonic clock. */
  readonly readAt: number;
}

/**
 * Follows the log for all the event streams of a feed, and waits for none of them. A stream takes its next event from
 * a cache. If the event is not there, the stream is behind, and reads a page into the cache by itself.
 */
export class FeedFollower {
  readonly #id = newId();
  readonly #ended = sharedController();
  readonly #advanced = new Notifier();
  /** For a position, the feed's first event after it. */
  readonly #frames: LRUCache<Position, Frame>;
  #position: Position;
  #forgottenAt = 0;
  #streams = 0;

  constructor(
    private readonly reads: FeedReads,
    head: Position,
  ) {
    this.#position = head;
    this.#frames = new LRUCache({
      maxSize: CACHE_BYTES,
      sizeCalculation: ({ bytes }) => bytes.length + ENTRY_OVERHEAD_BYTES,
      ttl: reads.scope.hasPersonalFields ? PERSONAL_TTL_MS : TTL_MS,
    });
    void withoutContext(() => this.#follow());
  }

  /** Aborts with the cause when the follower fails, the app closes or the last stream leaves. */
  get ended(): AbortSignal {
    return this.#ended.signal;
  }

  /** Adds a stream, until `signal` aborts. The result gives the stream's events, one for each call. */
  join(after: Position, signal: AbortSignal): () => Promise<Uint8Array> {
    // What was read before the stream came may hold the data of a person who has been forgotten since.
    const joinedAt = performance.now();
    this.#streams++;
    signal.addEventListener("abort", () => --this.#streams === 0 && this.#ended.abort(closedError()));
    // The stream has every event through `sent`. It looks up `lookupKey` in the cache, which is earlier than
    // `sent` if the stream is ahead of the follower.
    let [sent, lookupKey] = [after, after];

    return async () => {
      for (;;) {
        const head = this.#position;
        let frame = this.#frames.get(lookupKey);
        // The follower learns of a forget from the log, which may be after `forget` has resolved in this process.
        const freshFrom = this.reads.scope.hasPersonalFields ? Math.max(joinedAt, lastForgetAt()) : joinedAt;
        if (!frame || frame.readAt < freshFrom) {
          frame = sent < head ? await this.#catchUp(sent, signal) : undefined;
          if (!frame) {
            lookupKey = head;
            if (sent < head) sent = head;
            if (this.#position === head) await this.#advanced.next(signal);
            continue;
          }
        }
        lookupKey = frame.position;
        if (lookupKey <= sent) continue;
        sent = lookupKey;
        return frame.bytes;
      }
    };
  }

  async #follow(): Promise<void> {
    const { store, aggregateTypes, timeoutMs } = this.reads.scope;
    const purge = setInterval(() => this.#frames.purgeStale(), this.#frames.ttl).unref();
    try {
      for await (const event of store.follow({
        after: positionAfter(parsePosition(this.#position).sequence),
        aggregateTypes: [...aggregateTypes, FORGOTTEN.aggregateType],
        signal: this.ended,
        timeoutMs,
      })) {
        const readAt = performance.now();
        if (event.aggregateType === FORGOTTEN.aggregateType) {
          this.#forgottenAt = readAt;
          this.#frames.clear();
          continue;
        }
        this.#frames.set(this.#position, frameOf(event.position, JSON.stringify(eventToJson(event)), readAt));
        this.#position = event.position;
        this.#advanced.notify();
      }
      this.#ended.abort(closedError());
    } catch (error) {
      this.#ended.abort(error);
    } finally {
      clearInterval(purge);
      this.#frames.clear();
    }
  }

  /** Reads a page into the cache, and gives its first event. */
  #catchUp(after: Position, signal: AbortSignal): Promise<Frame | undefined> {
    return this.reads.read(`frames for ${this.#id}`, after, this.#position, signal, async (open) => {
      const readAt = performance.now();
      const { events, texts } = await takePage(open(), Infinity, CATCH_UP_CHARACTERS);
      const frames = events.map(({ position }, index) => frameOf(position as Position, texts[index] as string, readAt));
      if (readAt <= this.#forgottenAt || this.ended.aborted) return frames[0];
      for (const [index, frame] of frames.entries()) {
        const before = frames[index - 1]?.position ?? after;
        if ((this.#frames.get(before)?.readAt ?? 0) < readAt) this.#frames.set(before, frame);
      }
      return frames[0];
    });
  }
}

function frameOf(position: Position, json: string, readAt: number): Frame {
  return { position, bytes: new TextEncoder().encode(`id: ${position}\ndata: ${json}\n\n`), readAt };
}
