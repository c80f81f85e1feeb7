import { randomUUID } from "node:crypto";
import { type ContrailError, type Logger, messageOf, type Wait } from "@contrail-es/runtime";
import { PROBE_FRAME, parseFrame, type ReceivedAnswer, type RequestAttempt } from "./protocol.js";
import type { ClusterTransport, TransportPort } from "./transport.js";

const FORMAT = "1";
const HEAD_BYTES = 128;
// A part must hold a surrogate pair, or splitting would never end.
const MIN_PART_LENGTH = 2;
// So that the receiver can start on a burst while the sender is still making the rest of it.
const MAX_FRAMES_PER_MESSAGE = 32;
/** The most bytes in a frame. A frame that is too large for a message goes in parts. */
export const MAX_FRAME_BYTES: number = 16 * 1024 * 1024;

/** Gets the requests, answers and failures that arrive at an endpoint. */
export interface EndpointListener {
  onRequest(from: string, attempt: RequestAttempt, request: string): void;
  onAnswer(from: string, reply: ReceivedAnswer): void;
  /** The frames with this tag surely reached nobody. */
  onUndelivered(tag: number, error?: unknown): void;
  onRefused(to: string, error: ContrailError): void;
}

interface Outbox {
  readonly tag: number;
  readonly frames: string[];
  length: number;
}

/**
 * Sends frames between processes. The frames that are sent to one address in one tick share a message, so a routed
 * command costs less than a NATS request of its own would.
 */
export class Endpoint {
  readonly address: string = randomUUID();
  readonly #outboxes = new Map<string, Outbox>();
  readonly #parts = new Map<string, { readonly tag: string; readonly texts: string[] }>();
  readonly #probes = new Map<number, () => void>();
  #port: TransportPort | undefined;
  #tags = 0;

  constructor(
    private readonly transport: ClusterTransport,
    private readonly listener: EndpointListener,
    private readonly logger: Logger,
  ) {}

  async open(wait: Wait): Promise<void> {
    const transportListener = {
      onMessage: (text: string) => this.#receive(text),
      onUndelivered: (tag: number) => {
        this.#probes.get(tag)?.();
        this.listener.onUndelivered(tag);
      },
      onRefused: (to: string, error: ContrailError) => this.listener.onRefused(to, error),
    };
    this.#port = await this.transport.open(this.address, transportListener, wait);
  }

  /** Gives the tag of the message that the frame will go in. */
  send(to: string, frame: string): number {
    let outbox = this.#outboxes.get(to);
    if (outbox && (outbox.frames.length >= MAX_FRAMES_PER_MESSAGE || outbox.length + frame.length > this.#maxLength)) {
      this.#flush(to, outbox);
      outbox = undefined;
    }
    if (!outbox) {
      if (this.#outboxes.size === 0) process.nextTick(this.flush);
      outbox = { tag: ++this.#tags, frames: [], length: 0 };
      this.#outboxes.set(to, outbox);
    }
    outbox.frames.push(frame);
    outbox.length += frame.length + 1;
    return outbox.tag;
  }

  /** Calls `onAbsent` if nobody listens at an address. */
  probe(to: string, onAbsent: () => void): void {
    this.#probes.set(this.send(to, PROBE_FRAME), onAbsent);
  }

  readonly flush = (): void => {
    for (const [to, outbox] of this.#outboxes) this.#flush(to, outbox);
  };

  close(): void {
    this.flush();
    this.#port?.close();
  }

  // A UTF-16 unit takes at most three bytes.
  get #maxLength(): number {
    return Math.max(MIN_PART_LENGTH, Math.floor((this.transport.maxBytes - HEAD_BYTES) / 3));
  }

  #flush(to: string, { tag, frames }: Outbox): void {
    this.#outboxes.delete(to);
    const parts = split(frames.join("\n"), this.#maxLength);
    try {
      for (const [index, part] of parts.entries()) {
        // Only the last part is tagged: until it comes, the rest has no effect.
        this.#port?.send(
          to,
          `${FORMAT} ${this.address} ${tag} ${index} ${parts.length}\n${part}`,
          index === parts.length - 1 ? tag : undefined,
        );
      }
    } catch (error) {
      queueMicrotask(() => this.listener.onUndelivered(tag, error));
    }
  }

  #receive(text: string): void {
    try {
      const end = text.indexOf("\n");
      const [format, from = "", tag = "", index, count] = text.slice(0, end).split(" ");
      if (format !== FORMAT) throw new Error("It has another format. Upgrade contrail-es.");
      if (!/^[\w-]{1,64}$/.test(from)) throw new Error("It names no sender.");
      const body =
        count === "1"
          ? text.slice(end + 1)
          : this.#assemble(from, tag, Number(index), Number(count), text.slice(end + 1));
      for (const frame of body?.split("\n") ?? []) {
        const parsed = parseFrame(frame);
        if (parsed && "request" in parsed) this.listener.onRequest(from, parsed.attempt, parsed.request);
        else if (parsed) this.listener.onAnswer(from, parsed);
      }
    } catch (error) {
      this.logger.warn(`A message from the cluster was not understood. ${messageOf(error)}`);
    }
  }

  /** Joins the parts of a message. A sender's parts arrive in order, so a gap means that the whole message is lost. */
  #assemble(from: string, tag: string, index: number, count: number, text: string): string | undefined {
    const parts = index === 0 ? { tag, texts: [] } : this.#parts.get(from);
    this.#parts.delete(from);
    if (parts?.tag !== tag || parts.texts.length !== index || (index + 1) * text.length > 2 * MAX_FRAME_BYTES)
      return undefined;
    parts.texts.push(text);
    if (index === count - 1) return parts.texts.join("");
    this.#parts.set(from, parts);
    return undefined;
  }
}

function split(text: string, length: number): string[] {
  const parts: string[] = [];
  for (let from = 0; from < text.length; ) {
    const last = text.charCodeAt(from + length - 1);
    // Half of a surrogate pair would not survive UTF-8.
    const to = from + length - (last >= 0xd800 && last <= 0xdbff ? 1 : 0);
    parts.push(text.slice(from, to));
    from = to;
  }
  return parts;
}
