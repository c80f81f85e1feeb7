import type { Msg, NatsConnection, RequestOptions } from "@nats-io/transport-node";
import type { Outgoing } from "./wire.js";

/**
 * A stand-in for a connection, whose requests go through `send`. It relies on the JetStream manager of nats.js making
 * all its calls through `request`. The connection's own inbox may be `_INBOX`, which all NATS users would share.
 */
export function withRequestsThrough(
  connection: NatsConnection,
  send: (message: Outgoing, replyTimeoutMs: number) => Promise<Msg>,
): NatsConnection {
  const request = (subject: string, body: Uint8Array | undefined, { headers, timeout }: RequestOptions) => {
    const lines = Array.from(headers ?? [], ([name, values]) =>
      values.map((value) => `${name}: ${value}\r\n`).join(""),
    );
    return send({ subject, payload: Buffer.from(body ?? []).toString(), headers: lines.join("") }, timeout);
  };
  return Object.create(connection, { request: { value: request } });
}
