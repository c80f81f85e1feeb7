import { ContrailError, type Logger, type Wait } from "@contrail-es/event";
import type { NatsConnection, NodeConnectionOptions } from "@nats-io/transport-node";
import { Client } from "./client.js";
import { checkConnection, checkServer, dial, NATS_OPTIONS } from "./dial.js";
import { checkNamespace } from "./names.js";

/** How to reach NATS: by any of the NATS client's options, or by a connection that is already open. */
export interface NatsOptions extends NodeConnectionOptions {
  /** A connection from `@nats-io/transport-node`. It stays yours: Contrail never closes it. */
  readonly connection?: NatsConnection | undefined;
}

/** The names in `NatsOptions`, for lists of known options. */
export const CLIENT_OPTIONS: readonly string[] = ["connection", ...NATS_OPTIONS];

/** Connects, or takes the caller's connection, and checks that the server will do. Other options are ignored. */
export async function openClient(options: NatsOptions, namespace: string, logger: Logger, wait: Wait): Promise<Client> {
  checkNamespace(namespace);
  const given = Object.entries(options).filter(([name, value]) => NATS_OPTIONS.includes(name) && value !== undefined);
  const owned = options.connection === undefined;
  if (!owned && given.length > 0) {
    const message = `${given[0]?.[0]} has no effect on a connection that is already open. Pass one or the other.`;
    throw new ContrailError("INVALID_INPUT", message);
  }
  const connection = owned ? await dial(Object.fromEntries(given), namespace, wait) : options.connection;
  try {
    checkConnection(connection);
    checkServer(connection);
    const reconnects = options.reconnect !== false && (options.maxReconnectAttempts ?? -1) < 0;
    return new Client(connection, namespace, logger, owned, owned && reconnects);
  } catch (error) {
    if (owned) await connection?.close();
    throw error;
  }
}
