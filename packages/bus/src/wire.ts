import { checkOrigin } from "@contrail-es/event";
import {
  ContrailError,
  deserialize,
  formatValue,
  fromWire,
  messageOf,
  serialize,
  toWire,
  type WireError,
} from "@contrail-es/runtime";
import type { BusMessage } from "./bus.js";

const FORMAT = 1;
const TRUNCATED_LENGTH = 300;

/** What travels of a message. Its topic is in its subject. */
export type Envelope = Omit<BusMessage, "topic" | "signal">;

/** A message as text. */
export function encodeMessage({ id, time, data, metadata, correlationId, causationId }: Envelope): string {
  checkOrigin({ metadata, correlationId, causationId });
  // Without a cause the field is left out, which spares most messages a type table.
  const cause = causationId === undefined ? {} : { causationId };
  return serialize(
    { format: FORMAT, id, time: time.getTime(), correlationId, ...cause, metadata, data },
    "The message",
  );
}

/** The reverse of `encodeMessage`. Throws for any other text. */
export function decodeMessage(body: string): Envelope {
  const { id, time, data, metadata, correlationId, causationId } = parseBody(body) as Partial<Envelope>;
  const sent = new Date(typeof time === "number" ? time : Number.NaN);
  if (id === undefined || correlationId === undefined || metadata === undefined || Number.isNaN(sent.getTime())) {
    throw unreadable("a field is missing");
  }
  checkOrigin({ metadata, correlationId, causationId });
  // The id becomes the cause of whatever the handler writes.
  checkOrigin({ causationId: id });
  return { id, time: sent, data, metadata, correlationId, causationId };
}

/** A handler's return value as text. */
export function encodeResult(result: unknown): string {
  return serialize({ format: FORMAT, result }, "The reply");
}

/** What a handler threw as text. */
export function encodeFailure(error: unknown): string {
  return serialize({ format: FORMAT, error: toWire(error) }, "The reply");
}

/** `encodeFailure` without details or cause, and with a short message, for a failure that is too large to send. */
export function encodeTruncatedFailure(error: unknown): string {
  const { message, facts, cause: _, ...rest } = toWire(error);
  const reason = facts?.reason === undefined ? {} : { reason: facts.reason };
  const truncated = { ...rest, message: message.slice(0, TRUNCATED_LENGTH), facts: reason };
  return serialize({ format: FORMAT, error: truncated }, "The reply");
}

/** Gives what the handler returned, or throws what it threw. */
export function decodeReply(body: string): unknown {
  const reply = parseBody(body) as { result?: unknown; error?: WireError };
  if (typeof reply.error?.message === "string") throw fromWire(reply.error);
  if (!("result" in reply)) throw unreadable("it is not a reply");
  return reply.result;
}

function parseBody(body: string): object {
  let opened: { format?: unknown } | undefined;
  try {
    opened = deserialize(body) as typeof opened;
  } catch (cause) {
    // A parser's message quotes the text, which may be private.
    throw unreadable(cause instanceof SyntaxError ? "it is not JSON" : messageOf(cause));
  }
  if (opened?.format !== FORMAT) throw unreadable(`its format is ${formatValue(opened?.format)}, not ${FORMAT}`);
  return opened;
}

function unreadable(why: string): ContrailError {
  return new ContrailError(
    "UNSUPPORTED_FORMAT",
    `A bus message cannot be read: ${why}. It is damaged, or from another program or a newer Contrail.`,
  );
}
