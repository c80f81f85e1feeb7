import { createHash, randomUUID } from "node:crypto";
import { type Client, logStreamName, provision, SERVER_CODES } from "@contrail-es/connection";
import { ContrailError, type Wait } from "@contrail-es/event";
import { JetStreamApiError, type JetStreamManager, type StreamInfo } from "@nats-io/jetstream";
import { FEATURES, LOG_ID, newLogSettings, unsafeSettings } from "./settings.js";
import { logGone, type Witness } from "./witness.js";

/** Finds a namespace's stream, or creates it if none was ever witnessed. It refuses one that could lose events. */
export function openStream(
  client: Client,
  replicas: number | undefined,
  witness: Witness | undefined,
  wait: Wait,
): Promise<StreamInfo> {
  const { namespace, connection, logger } = client;
  const name = logStreamName(namespace);

  const create = (manager: JetStreamManager): Promise<StreamInfo> => {
    // An empty stream would pass for the history, and stand in the way of a restore.
    if (witness) throw logGone(name, witness);
    const settings = newLogSettings(namespace, replicas ?? (connection.info?.cluster ? 3 : 1), randomUUID());
    return manager.streams.add({ ...settings, name });
  };

  return provision(client, `open the stream ${name}`, wait, async (manager) => {
    const info = await manager.streams.info(name).catch((error: unknown) => {
      if (hasCode(error, SERVER_CODES.streamNotFound)) return create(manager);
      throw error;
    });
    const { config } = info;
    checkSettings(info, namespace);
    if (replicas !== undefined && replicas !== config.num_replicas) {
      const message = `The stream ${name} has ${config.num_replicas} replicas, not the ${replicas} asked for. Change the stream with the nats tool, or leave replicas out.`;
      throw new ContrailError("MISCONFIGURED", message);
    }
    if (config.metadata?.[LOG_ID] && config.allow_direct && config.allow_atomic) return info;

    logger.info(`Adopting the stream ${name} as the log.`);
    return manager.streams.update(name, { ...FEATURES, metadata: { ...config.metadata, [LOG_ID]: logIdOf(info) } });
  });
}

/** The id of the log in a stream. That of one made by hand comes from its birth, so that all who adopt it agree. */
export function logIdOf({ config, created }: StreamInfo): string {
  return (
    config.metadata?.[LOG_ID] ??
    createHash("sha256")
      .update(config.name + created)
      .digest("hex")
      .slice(0, 32)
  );
}

/** Refuses a stream whose settings could lose events. */
export function checkSettings({ config }: StreamInfo, namespace: string): void {
  const unsafe = unsafeSettings(config, namespace);
  if (unsafe.length === 0) return;
  const message = `The stream ${config.name} could drop events: ${unsafe.join("; ")}. Change it, or use another namespace.`;
  throw new ContrailError("MISCONFIGURED", message);
}

function hasCode(error: unknown, code: number): boolean {
  return error instanceof JetStreamApiError && error.code === code;
}
