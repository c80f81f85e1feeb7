import type { NatsConnection } from "@nats-io/transport-node";

type Pooled = { protocol?: { servers?: { getServers?(): { lastConnect: number }[] } } };

/**
 * The NATS client spaces its attempts by the wall clock, so after that is set back by an hour it would not dial for an
 * hour. This clears the times that lie in the future, until the returned function is called.
 */
export function keepDialling(connection: NatsConnection): () => void {
  const timer = setInterval(() => {
    for (const server of (connection as Pooled).protocol?.servers?.getServers?.() ?? []) {
      if (server.lastConnect > Date.now()) server.lastConnect = 0;
    }
  }, 100).unref();
  return () => clearInterval(timer);
}
