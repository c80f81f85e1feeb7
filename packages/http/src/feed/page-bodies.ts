import { isContrailError, withoutContext } from "@contrail-es/runtime";
import type { EventStore } from "@contrail-es/store";

const CHUNK_BYTES = 64 * 1024;
const CHECK_MS = 1_000;
const MAX_STALL_MS = 60_000;

interface Body {
  readonly page: Uint8Array;
  /** When the client last took a chunk, on the monotonic clock. */
  takenAt: number;
  /** Fails the body, if its client has begun to read. */
  cutOff?: () => void;
}

/**
 * Makes the bodies of the feed's pages, which share a page's bytes and do not copy them. It cuts off a client that has
 * stopped reading: after a minute, or as soon as the app has closed.
 */
export class PageBodies {
  readonly #unsent = new Set<Body>();
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly store: EventStore) {}

  /** The size of the pages that some client has yet to take. */
  unsentBytes(): number {
    return this.#unsentPages().reduce((sum, page) => sum + page.length, 0);
  }

  /** An unsent page with the same bytes, or else this one. Clients that ask for the same page then hold one copy. */
  deduplicated(page: Buffer): Uint8Array {
    if (page.length <= CHUNK_BYTES) return page;
    return this.#unsentPages().find((held) => held.length === page.length && page.equals(held)) ?? page;
  }

  of(before: string, page: Uint8Array, after: string): Uint8Array | ReadableStream<Uint8Array> {
    const chunks: Uint8Array[] = [Buffer.from(before)];
    for (let at = 0; at < page.length; at += CHUNK_BYTES) chunks.push(page.subarray(at, at + CHUNK_BYTES));
    chunks.push(Buffer.from(after));
    if (page.length <= CHUNK_BYTES) return Buffer.concat(chunks);

    const body: Body = { page, takenAt: performance.now() };
    this.#unsent.add(body);
    this.#timer ??= withoutContext(() => setInterval(() => void this.#check(), CHECK_MS).unref());
    return new ReadableStream<Uint8Array>(
      {
        pull: (stream) => {
          body.takenAt = performance.now();
          body.cutOff ??= () => stream.error(new Error("The client stopped reading its page."));
          stream.enqueue(chunks.shift() as Uint8Array);
          if (chunks.length > 0) return;
          this.#unsent.delete(body);
          stream.close();
        },
        cancel: () => void this.#unsent.delete(body),
      },
      { highWaterMark: 0 },
    );
  }

  #unsentPages(): Uint8Array[] {
    return [...new Set(Array.from(this.#unsent, ({ page }) => page))];
  }

  async #check(): Promise<void> {
    const maxStallMs = (await isClosed(this.store)) ? CHECK_MS : MAX_STALL_MS;
    for (const body of this.#unsent) {
      if (performance.now() - body.takenAt < maxStallMs) continue;
      this.#unsent.delete(body);
      body.cutOff?.();
    }
    if (this.#unsent.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }
}

/** A closed app refuses a call before it looks at the signal, so this asks nothing of NATS. */
function isClosed(store: EventStore): Promise<boolean> {
  return store.head({ signal: AbortSignal.abort() }).then(
    () => false,
    (error: unknown) => isContrailError(error, "CLOSED"),
  );
}
