import { ContrailError, type Logger, type Wait } from "@contrail-es/runtime";
import type { NatsConnection, NodeConnectionOptions } from "@nats-io/transport-node";
import { checkNamespace } from "../names.js";
import { apiPrefixFrom, type JetStreamOptions } from "./api-prefix.js";
import { Client } from "./client.js";
import { checkConnection, checkServer, dial, NATS_OPTIONS } from "./dial.js";
import type { Redialler } from "./failover.js";

/** How to reach NATS: by any of the NATS client's options, or by a connection that is already open. */
export interface NatsOptions extends NodeConnectionOptions {
  /** A connection from `@nats-io/transport-node`. It stays yours: Contrail never closes it. */
  readonly connection?: NatsConnection | undefined;
}

/** How to reach NATS, and JetStream in it. */
export type ClientSettings = NatsOptions & JetStreamOptions;

/** The names in `ClientSettings`, for lists of known options. */
export const CLIENT_OPTIONS: readonly string[] = ["connection", "domain", "apiPrefix", ...NATS_OPTIONS];

/** Connects, or takes the caller's connection, and checks that the server will do. Other options are ignored. */
export async function openClient(
  options: ClientSettings,
  namespace: string,
  logger: Logger,
  wait: Wait,
): Promise<Client> {
  checkNamespace(namespace);
  const apiPrefix = apiPrefixFrom(options);
  const given = Object.entries(options).filter(([name, value]) => NATS_OPTIONS.includes(name) && value !== undefined);
  const owned = options.connection === undefined;
  if (!owned && given.length > 0) {
    const message = `${given[0]?.[0]} has no effect on a connection that is already open. Pass one or the other.`;
    throw new ContrailError("INVALID_INPUT", message);
  }
  const { connection, redialler }: { connection: NatsConnection | undefined; redialler?: Redialler } = owned
    ? await dial(Object.fromEntries(given), namespace, wait)
    : { connection: options.connection };
  try {
    checkConnection(connection);
    checkServer(connection);
    const reconnects = options.reconnect !== false && (options.maxReconnectAttempts ?? -1) < 0;
    return new Client(connection, namespace, logger, {
      apiPrefix,
      ownsConnection: owned,
      redialler: reconnects ? redialler : undefined,
    });
  } catch (error) {
    if (owned) await connection?.close();
    throw error;
  }
}
