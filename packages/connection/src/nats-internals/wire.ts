/**
 * Fast encoding and decoding of messages. The NATS client handles each part of a message separately, which takes a
 * third of the time of an append or a read. These functions use its private fields instead, and fall back to its public
 * calls if those fields are not as expected.
 */
import { isAscii } from "node:buffer";
import { Socket } from "node:net";
import { ContrailError } from "@contrail-es/runtime";
import { headers as emptyHeaders, type Msg, type NatsConnection } from "@nats-io/transport-node";

/** A message to publish. Its subject is ASCII with no white space. */
export interface Outgoing {
  readonly subject: string;
  readonly payload: string;
  /** Lines such as `Name: value\r\n`, which hold no text of a user's. */
  readonly headers?: string | undefined;
}

interface Protocol {
  sendCommand?(frame: Uint8Array): void;
  flushPending?(): void;
  transport?: { socket?: unknown };
  outMsgs: number;
  outBytes: number;
}

/** Publishes a message, or throws if it surely did not leave. */
export function publishText(connection: NatsConnection, { subject, payload, headers }: Outgoing, reply = ""): void {
  const block = headers ? `NATS/1.0\r\n${headers}\r\n` : "";
  const bytes = Buffer.byteLength(payload);
  const size = block.length + bytes;
  if (size > (connection.info?.max_payload ?? Infinity)) {
    throw new ContrailError("LIMIT_EXCEEDED", `A message of ${bytes} bytes is past the server's max_payload.`);
  }
  const { protocol } = connection as { protocol?: Protocol };
  // A small Buffer is a view of memory that the whole process shares. Only a TCP socket is known to send just the view:
  // the client's websocket transport sends all the memory behind it.
  const isTcp = protocol?.transport?.socket instanceof Socket;
  if (!protocol?.sendCommand || !isTcp || connection.isClosed() || connection.isDraining()) {
    const parsed = emptyHeaders();
    for (const [, name = "", value = ""] of headers?.matchAll(/(.+?): (.*)/g) ?? []) parsed.append(name, value);
    connection.publish(subject, payload, { ...(reply && { reply }), ...(headers && { headers: parsed }) });
    return;
  }
  const route = reply ? `${subject} ${reply}` : subject;
  const line = headers ? `HPUB ${route} ${block.length} ${size}` : `PUB ${route} ${size}`;
  protocol.sendCommand(Buffer.from(`${line}\r\n${block}${payload}\r\n`, bytes === payload.length ? "latin1" : "utf8"));
  protocol.outMsgs++;
  protocol.outBytes += size;
}

/** Writes what was published to the socket now, and not after all other work of this tick. */
export function flushNow(connection: NatsConnection): void {
  (connection as { protocol?: Protocol }).protocol?.flushPending?.();
}

/** A message as the client parsed it: its headers and payload in one run of bytes, and where the headers end. */
interface Parsed {
  readonly _rdata?: unknown;
  readonly _msg?: { readonly hdr: number; readonly subject: Uint8Array; readonly reply?: Uint8Array };
}

const bufferOf = (bytes: Uint8Array): Buffer =>
  Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);

// Below this, checking whether a text is ASCII costs more than it saves.
const LONG_TEXT = 512;

/** The payload of a message. */
export function textOf(message: Msg): string {
  const { _rdata: whole, _msg: frame } = message as Parsed;
  if (!(whole instanceof Uint8Array) || !frame) return message.string();
  return bufferOf(whole).toString(
    whole.length > LONG_TEXT && isAscii(whole) ? "latin1" : "utf8",
    Math.max(0, frame.hdr),
  );
}

/** The subject of a message, which a server may have let be any text. */
export function subjectOf(message: Msg): string {
  const bytes = (message as Parsed)._msg?.subject;
  return bytes instanceof Uint8Array ? bufferOf(bytes).toString() : message.subject;
}

/** Whether a reply is the server's status that nothing listens on the request's subject. */
export function isNoResponders(reply: Msg): boolean {
  const hasHeaders = ((reply as Parsed)._msg?.hdr ?? 1) > 0;
  return hasHeaders && reply.data.length === 0 && reply.headers?.code === 503;
}

const [DOT, ZERO, DOLLAR] = [46, 48, 36];

/** Where a consumer's message stands in its stream and among the consumer's own. `undefined` for a status. */
export function sequencesOf(message: Msg): { stream: number; consumer: number } | undefined {
  const frame = (message as Parsed)._msg;
  const reply = frame ? frame.reply : Buffer.from(message.reply ?? "");
  if (reply?.[0] !== DOLLAR) return undefined;
  // $JS.ACK.[domain.account.]stream.consumer.deliveries.streamSequence.consumerSequence.time.pending
  let [dots, short, long] = [0, 0, 0];
  for (let at = 0; at < reply.length; at++) {
    if (reply[at] !== DOT) continue;
    if (++dots === 5) short = at + 1;
    else if (dots === 7) long = at + 1;
  }
  let at = dots === 8 ? short : long;
  let [stream, consumer] = [0, 0];
  for (; at < reply.length && reply[at] !== DOT; at++) stream = 10 * stream + (reply[at] as number) - ZERO;
  for (at++; at < reply.length && reply[at] !== DOT; at++) consumer = 10 * consumer + (reply[at] as number) - ZERO;
  return { stream, consumer };
}

/** A consumer's message: its sequence in the stream, and when it was stored, in nanoseconds since 1970. */
export interface Delivered {
  readonly sequence: number;
  readonly nanos: bigint;
}

/** Reads `Delivered` from the reply subject of a consumer's message, which `sequencesOf` spells out. */
export function deliveredOf({ reply = "" }: Msg): Delivered {
  const tokens = reply.split(".");
  const [sequence, , nanos = 0] = tokens.slice(tokens.length === 9 ? 5 : 7);
  return { sequence: Number(sequence), nanos: BigInt(nanos) };
}

/** The lines of a message's headers. */
export function headerTextOf(message: Msg): string {
  const { _rdata: whole, _msg: frame } = message as Parsed;
  if (!(whole instanceof Uint8Array) || !frame) return message.headers?.toString() ?? "";
  return bufferOf(whole).toString("latin1", 0, Math.max(0, frame.hdr));
}

/** The last value of a header. In the answer to a direct get, the server's own come after those of the message. */
export function headerIn(text: string, name: string): string | undefined {
  const at = text.lastIndexOf(`\r\n${name}: `);
  return at < 0 ? undefined : text.slice(at + name.length + 4, text.indexOf("\r\n", at + 2));
}
