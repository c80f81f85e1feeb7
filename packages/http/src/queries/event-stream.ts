import { Notifier, sharedController } from "@contrail-es/runtime";

const HEARTBEAT = Buffer.from(":\n\n");
// A large event goes in pieces, so that a client on a slow link is seen to be reading.
const CHUNK_BYTES = 64 * 1024;
const STALLED_MS = 60_000;

/** One server-sent event. */
export function eventText(name: string, data: unknown): string {
  return `event: ${name}\ndata: ${JSON.stringify(data)}\n\n`;
}

/**
 * The body of a stream of server-sent events, which several senders share in turn. An event is written out only when
 * the client has taken the one before, and its sender waits until then. A client that takes nothing for a minute is cut off.
 */
export class EventStream {
  readonly body: ReadableStream<Uint8Array>;
  readonly #ended = sharedController();
  readonly #waiting = new Set<() => void>();
  readonly #arrived = new Notifier();
  readonly #chunks: Uint8Array[] = [];
  #controller!: ReadableStreamDefaultController<Uint8Array>;
  #stalled: NodeJS.Timeout | undefined;

  constructor(
    opening: string,
    private readonly heartbeatMs: number,
  ) {
    const start = (controller: ReadableStreamDefaultController<Uint8Array>): void => {
      this.#controller = controller;
      this.#enqueue(Buffer.from(opening));
    };
    this.body = new ReadableStream(
      { start, pull: () => this.#pull(), cancel: () => this.#stop() },
      { highWaterMark: 0 },
    );
  }

  /** Aborts when the stream ends, for whatever reason. */
  get ended(): AbortSignal {
    return this.#ended.signal;
  }

  /**
   * Resolves once it is this event's turn and `write` has given its text, or `undefined` for no event after all. If
   * `signal` aborts first, the event is withdrawn. Rejects with what `write` throws.
   */
  send(write: () => string | undefined, signal: AbortSignal = this.ended): Promise<void> {
    return new Promise((resolve, reject) => {
      if (signal.aborted) return resolve();
      const withdraw = (): void => {
        this.#waiting.delete(take);
        signal.removeEventListener("abort", withdraw);
        resolve();
      };
      const take = (): void => {
        try {
          const bytes = Buffer.from(write() ?? "");
          for (let at = 0; at < bytes.length; at += CHUNK_BYTES)
            this.#chunks.push(bytes.subarray(at, at + CHUNK_BYTES));
        } catch (error) {
          reject(error);
        }
        withdraw();
      };
      signal.addEventListener("abort", withdraw);
      this.#waiting.add(take);
      this.#arrived.notify();
    });
  }

  /** Ends the stream after the events that wait, without waiting for the client to take them. */
  finish(): void {
    if (this.ended.aborted) return;
    for (const take of this.#waiting) take();
    for (const chunk of this.#chunks) this.#controller.enqueue(chunk);
    this.end();
  }

  /** Ends the stream at once. A client discards an event of which it has only a part. */
  end(): void {
    if (this.ended.aborted) return;
    this.#stop();
    this.#controller.close();
  }

  #stop(): void {
    clearTimeout(this.#stalled);
    this.#chunks.length = 0;
    this.#ended.abort();
    this.#arrived.notify();
  }

  async #pull(): Promise<void> {
    clearTimeout(this.#stalled);
    const heartbeatAt = performance.now() + this.heartbeatMs;
    while (!this.ended.aborted) {
      const chunk = this.#chunks.shift();
      const [take] = this.#waiting;
      const silenceMs = heartbeatAt - performance.now();
      if (chunk) return this.#enqueue(chunk);
      if (take) take();
      else if (silenceMs <= 0) return this.#enqueue(HEARTBEAT);
      else await this.#arrived.next(undefined, Math.ceil(silenceMs));
    }
  }

  #enqueue(chunk: Uint8Array): void {
    this.#stalled = setTimeout(() => this.end(), STALLED_MS).unref();
    this.#controller.enqueue(chunk);
  }
}
