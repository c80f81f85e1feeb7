import { abortError } from "@contrail-es/runtime";
import type { NatsConnection } from "@nats-io/transport-node";

// JetStream sends what a pull asks for without waiting for the client, and the server cuts off a client that is
// `max_pending` behind, 64 MB by default. Shares and large pulls may each take this much.
const POOL_BYTES = 16 * 1024 * 1024;
const MAX_SHARE = 2 * 1024 * 1024;
const MIN_SHARE = 1_024;
// How long the pools stay smaller after the connection was lost in the middle of much reading.
const REDUCED_MS = 60_000;

/** The bytes that one pull may bring. */
export interface Reservation {
  readonly bytes: number;
  /** Called once, when the pull has ended. */
  release(): void;
}

const budgets = new WeakMap<NatsConnection, ReadBudget>();

/**
 * Bounds the bytes on their way to all the scans and watches of one connection. A pull that may have to wait for
 * messages gets a share at once, which is smaller the more readers there are, so an idle reader holds up no other. A
 * message too large for a share takes a large pull, which waits for its turn and never for a message.
 */
export class ReadBudget {
  /** The scans and watches that are open. */
  readers = 0;
  #sharedBytes = 0;
  #largeBytes = 0;
  readonly #waiting = new Set<{ readonly bytes: number; start(): void }>();
  #reduced = { bytes: POOL_BYTES, until: 0, epoch: -1 };

  static of(connection: NatsConnection): ReadBudget {
    const budget = budgets.get(connection) ?? new ReadBudget();
    budgets.set(connection, budget);
    return budget;
  }

  share(): Reservation {
    const pool = this.#poolBytes;
    const fair = Math.min(MAX_SHARE, pool / this.readers, (pool - this.#sharedBytes) / 2);
    const bytes = Math.max(MIN_SHARE, Math.floor(fair));
    this.#sharedBytes += bytes;
    return {
      bytes,
      release: () => {
        this.#sharedBytes -= bytes;
      },
    };
  }

  large(bytes: number, signal: AbortSignal | undefined): Promise<Reservation> {
    return new Promise((resolve, reject) => {
      if (signal?.aborted) throw abortError(signal);
      const release = (): void => {
        this.#largeBytes -= bytes;
        this.#admit();
      };
      const start = (): void => {
        signal?.removeEventListener("abort", onAbort);
        resolve({ bytes, release });
      };
      const onAbort = (): void => {
        this.#waiting.delete(waiter);
        reject(abortError(signal as AbortSignal));
      };
      const waiter = { bytes, start };
      signal?.addEventListener("abort", onAbort, { once: true });
      this.#waiting.add(waiter);
      this.#admit();
    });
  }

  /** Shrinks the pools after a lost connection, which is the only sign that the client has passed `max_pending`. */
  reduce(epoch: number): void {
    if (epoch === this.#reduced.epoch) return;
    this.#reduced = {
      bytes: Math.max(MAX_SHARE / 4, this.#poolBytes / 4),
      until: performance.now() + REDUCED_MS,
      epoch,
    };
  }

  get #poolBytes(): number {
    return performance.now() < this.#reduced.until ? this.#reduced.bytes : POOL_BYTES;
  }

  #admit(): void {
    for (const waiter of this.#waiting) {
      if (this.#largeBytes > 0 && this.#largeBytes + waiter.bytes > this.#poolBytes) return;
      this.#waiting.delete(waiter);
      this.#largeBytes += waiter.bytes;
      waiter.start();
    }
  }
}
