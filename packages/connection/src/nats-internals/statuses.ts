import type { NatsConnection, Status } from "@nats-io/transport-node";

/** A connection's status updates. The iterator of nats.js has a `stop` that its types leave out. */
export type Statuses = AsyncIterable<Status> & { stop?(): void };

/** Follows a connection's status, in a way that can be ended while the connection stays open. */
export function statusesOf(connection: NatsConnection): Statuses {
  return connection.status();
}
