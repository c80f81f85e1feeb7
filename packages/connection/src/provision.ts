import { type Wait, within } from "@contrail-es/event";
import { type JetStreamManager, jetstreamManager } from "@nats-io/jetstream";
import type { NatsConnection, RequestOptions } from "@nats-io/transport-node";
import type { Client } from "./client.js";
import { fromClient, persist, Transient } from "./failures.js";

/** Runs calls that create or change streams, until a cluster that is still electing leaders lets them through. */
export function provision<T>(
  client: Client,
  doing: string,
  wait: Wait,
  work: (manager: JetStreamManager) => Promise<T>,
): Promise<T> {
  return persist(async () => {
    client.check();
    try {
      const timeout = Math.max(1, Math.min(3_000, wait.timeoutMs));
      const manager = await jetstreamManager(withOwnInbox(client, wait), { checkAPI: false, timeout });
      return await within(work(manager), wait, () => new Transient(`NATS could not ${doing} in time.`));
    } catch (error) {
      throw fromClient(error, doing);
    }
  }, wait);
}

/** The connection, with replies in the namespace's inbox. Its own may be `_INBOX`, which all users would share. */
function withOwnInbox(client: Client, wait: Wait): NatsConnection {
  const request = (subject: string, body: Uint8Array | undefined, { headers, timeout }: RequestOptions) => {
    const lines = Array.from(headers ?? [], ([name, values]) =>
      values.map((value) => `${name}: ${value}\r\n`).join(""),
    );
    const payload = Buffer.from(body ?? []).toString();
    return client.request({ subject, payload, headers: lines.join(""), patienceMs: timeout }, wait, true);
  };
  return Object.create(client.connection, { request: { value: request } });
}
