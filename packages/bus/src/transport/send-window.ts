import { ContrailError, type Wait, withTimeout } from "@contrail-es/runtime";

const SEGMENT_BYTES = 1024 * 1024;
/** Publishers wait while more segments than this are unconfirmed. */
const MAX_UNCONFIRMED_SEGMENTS = 8;
const MAX_BYTES = 64 * 1024 * 1024;

/** Bytes that were written, and the ping after them whose answer confirms them. */
interface Segment {
  readonly confirmed: Promise<void>;
  // One listener per signal: adding one takes time in proportion to those already there.
  readonly bySignal: Map<AbortSignal | undefined, Promise<void>>;
}

/**
 * Bounds what the bus has written and the server has not read. The NATS client buffers without end and does not say
 * how much, but the server answers a ping only once it has read all that came before.
 */
export class SendWindow {
  readonly #segments: Segment[] = [];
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
    if (this.#sincePing < SEGMENT_BYTES) return;
    const length = this.#sincePing;
    this.#sincePing = 0;
    const release = (): void => {
      this.#unconfirmed -= length;
      this.#segments.splice(this.#segments.indexOf(segment), 1);
    };
    const segment: Segment = { confirmed: this.ping().then(release, release), bySignal: new Map() };
    this.#segments.push(segment);
  }

  /** What the sender of the latest message must wait for, if the server is far behind it. */
  backpressure({ signal, timeoutMs }: Wait): Promise<void> | undefined {
    const segment = this.#segments.at(-1 - MAX_UNCONFIRMED_SEGMENTS);
    if (!segment) return undefined;
    const shared =
      segment.bySignal.get(signal) ?? withTimeout(segment.confirmed, { timeoutMs: Infinity, signal }, stalledError);
    segment.bySignal.set(signal, shared);
    return withTimeout(shared, { timeoutMs }, stalledError);
  }
}

function stalledError(): ContrailError {
  return new ContrailError("TIMEOUT", "NATS is not reading this app's bus messages. This one may still be delivered.");
}
