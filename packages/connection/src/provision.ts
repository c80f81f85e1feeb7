import { type Wait, within } from "@contrail-es/event";
import { type JetStreamManager, jetstreamManager } from "@nats-io/jetstream";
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
      const manager = await jetstreamManager(client.connection, { checkAPI: false, timeout });
      return await within(work(manager), wait, () => new Transient(`NATS could not ${doing} in time.`));
    } catch (error) {
      throw fromClient(error, doing);
    }
  }, wait);
}
