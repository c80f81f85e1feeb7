/** Headers by the shortest way. The NATS client's own, which take them apart into a map, cost a tenth of a request. */
import type { Msg, MsgHdrs } from "@nats-io/transport-node";

/** Headers to publish, from lines such as `Name: value\r\n` that hold no text of a user's. */
export function headersOf(lines: string): MsgHdrs {
  // Publishing calls nothing but `encode`.
  return new EncodedHeaders(Buffer.from(`NATS/1.0\r\n${lines}\r\n`, "latin1")) as unknown as MsgHdrs;
}

class EncodedHeaders {
  constructor(private readonly bytes: Uint8Array) {}

  encode(): Uint8Array {
    return this.bytes;
  }
}

const SUBJECT = "\r\nNats-Subject: ";

/** The subject under which the answer to a direct get is stored. The server adds its header after any of the message's. */
export function storedSubjectOf(reply: Msg): string | undefined {
  const { _rdata: whole, _msg: frame } = reply as { _rdata?: unknown; _msg?: { hdr?: number } };
  if (!(whole instanceof Uint8Array) || frame?.hdr === undefined) return reply.headers?.last("Nats-Subject");
  const text = Buffer.from(whole.buffer, whole.byteOffset, Math.max(0, frame.hdr)).toString("latin1");
  const at = text.lastIndexOf(SUBJECT);
  return at < 0 ? undefined : text.slice(at + SUBJECT.length, text.indexOf("\r\n", at + 2));
}
