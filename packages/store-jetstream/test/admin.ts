import { jetstreamManager } from "@nats-io/jetstream";
import { connect } from "@nats-io/transport-node";
import { inject, onTestFinished } from "vitest";
import { newNamespace } from "../../../test/support/apps.js";

/** A new namespace, and an operator's access to its stream. */
export async function administer(servers = inject("natsUrl")) {
  const connection = await connect({ servers, reconnectTimeWait: 50, maxReconnectAttempts: -1 });
  onTestFinished(() => connection.close());
  const manager = await jetstreamManager(connection);
  const namespace = newNamespace();
  const name = `contrail-events-${namespace}`;
  return {
    connection,
    manager,
    namespace,
    name,
    info: () => manager.streams.info(name),
    makeStream: (config) => manager.streams.add({ name, subjects: [`contrail.${namespace}.events.>`], ...config }),
  };
}

/** The numbers from 0 up to `count`. */
export const range = (count) => Array.from({ length: count }, (_, index) => index);

/** Appends one event to a note. */
export const note = (app, id, data, options) =>
  app.store.append("note", id, [{ type: "Noted", data }], { expectedVersion: "any", ...options });
