import { ContrailError, type Wait, withTimeout } from "@contrail-es/runtime";

const STRETCH_BYTES = 1024 * 1024;
/** Publishers wait while more stretches than this are unconfirmed. */
const OPEN_STRETCHES = 8;
const MAX_BYTES = 64 * 1024 * 1024;

/** Bytes that were written, with a round trip behind them. */
interface Stretch {
  readonly confirmed: Promise<void>;
  // One listener per signal: adding one takes time in proportion to those already there.
  readonly bySignal: Map<AbortSignal | undefined, Promise<void>>;
}

/**
 * Bounds what the bus has written and the server has not read. The NATS client buffers without end and does not say
 * how much, but the server answers a ping only once it has read all that came before.
 */
export class SendWindow {
  readonly #stretches: Stretch[] = [];
  #unconfirmed = 0;
  #sincePing = 0;

  /** `ping` settles when the server has answered, or the connection has dropped what it held. */
  constructor(private readonly ping: () => Promise<void>) {}

  /** Refuses a message when senders that do not wait have filled the buffer. */
  checkRoom(): void {
    if (this.#unconfirmed < MAX_BYTES) return;
    const message = `${MAX_BYTES} bytes of bus messages wait for NATS to read them, which is the limit. Await each publish.`;
    throw new ContrailError("LIMIT_EXCEEDED", message, { full: true });
  }

  /** Counts bytes that were written. */
  add(bytes: number): void {
    this.#unconfirmed += bytes;
    this.#sincePing += bytes;
    if (this.#sincePing < STRETCH_BYTES) return;
    const length = this.#sincePing;
    this.#sincePing = 0;
    const release = (): void => {
      this.#unconfirmed -= length;
      this.#stretches.splice(this.#stretches.indexOf(stretch), 1);
    };
    const stretch: Stretch = { confirmed: this.ping().then(release, release), bySignal: new Map() };
    this.#stretches.push(stretch);
  }

  /** What the sender of the latest message must wait for, if the server is far behind it. */
  caughtUp({ signal, timeoutMs }: Wait): Promise<void> | undefined {
    const stretch = this.#stretches.at(-1 - OPEN_STRETCHES);
    if (!stretch) return undefined;
    const shared =
      stretch.bySignal.get(signal) ?? withTimeout(stretch.confirmed, { timeoutMs: Infinity, signal }, stalled);
    stretch.bySignal.set(signal, shared);
    return withTimeout(shared, { timeoutMs }, stalled);
  }
}

function stalled(): ContrailError {
  return new ContrailError("TIMEOUT", "NATS is not reading this app's bus messages. This one may still be delivered.");
}
