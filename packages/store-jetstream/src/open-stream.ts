import { randomUUID } from "node:crypto";
import {
  addStream,
  addWithDefaultReplicas,
  type Client,
  findStreamOnce,
  findUniqueLog,
  logStreamName,
  provision,
} from "@contrail-es/connection";
import { ContrailError, type Wait } from "@contrail-es/runtime";
import type { JetStreamManager, StreamInfo } from "@nats-io/jetstream";
import { type Compression, checkStreamCompression } from "./compression.js";
import { type HighWatermark, logGoneError } from "./integrity/high-watermark.js";
import { checkSettings, FEATURES, LOG_ID, logIdOf, newLogSettings } from "./settings.js";

/** What a new stream gets, and what an existing one must have. */
interface WantedSettings {
  readonly replicas: number | undefined;
  readonly compression: Compression | undefined;
}

/**
 * Finds a namespace's stream, or creates it if no high-water mark shows that there was one. Refuses a stream that could
 * lose events.
 */
export function openStream(
  client: Client,
  wanted: WantedSettings,
  watermark: HighWatermark | undefined,
  wait: Wait,
): Promise<StreamInfo> {
  const { namespace, logger } = client;
  const { replicas, compression } = wanted;
  const name = logStreamName(namespace);

  return provision(client, `open the stream ${name}`, wait, async (manager) => {
    const found = await findUniqueLog(client, () => findStreamOnce(manager, name), wait);
    // An empty stream would be taken for the history, and stand in the way of a restore.
    if (!found && watermark) throw logGoneError(name, watermark);
    const info = found ?? (await create(client, manager, wanted));
    const { config } = info;
    checkSettings(info, namespace);
    if (replicas !== undefined && replicas !== config.num_replicas) {
      const message = `The stream ${name} has ${config.num_replicas} replicas, not the ${replicas} asked for. Change the stream with the nats tool, or leave replicas out.`;
      throw new ContrailError("MISCONFIGURED", message);
    }
    if (compression !== undefined) checkStreamCompression(config, compression);
    if (config.sources?.length) {
      logger.warn(`The stream ${name} has sources, whose messages pass no guard and can break a history. Remove them.`);
    }
    if (config.metadata?.[LOG_ID] && config.allow_direct && config.allow_atomic) return info;

    logger.info(`Adopting the stream ${name} as the log.`);
    return manager.streams.update(name, { ...FEATURES, metadata: { ...config.metadata, [LOG_ID]: logIdOf(info) } });
  });
}

async function create(client: Client, manager: JetStreamManager, wanted: WantedSettings): Promise<StreamInfo> {
  const { namespace } = client;
  const { replicas, compression = "none" } = wanted;
  const name = logStreamName(namespace);
  const add = (copies: number): Promise<StreamInfo> =>
    addStream(client, manager, { ...newLogSettings(namespace, copies, randomUUID()), name, compression }, "log");
  return replicas === undefined ? addWithDefaultReplicas(client, manager, name, add) : add(replicas);
}
