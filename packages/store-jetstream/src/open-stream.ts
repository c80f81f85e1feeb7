import { createHash, randomUUID } from "node:crypto";
import {
  addStream,
  addWithDefaultReplicas,
  type Client,
  checkNoDuplicateStream,
  findStreamOnce,
  logStreamName,
  provision,
  subjectRoot,
} from "@contrail-es/connection";
import { ContrailError, type Wait } from "@contrail-es/runtime";
import type { JetStreamManager, StreamInfo } from "@nats-io/jetstream";
import { logGone, type Witness } from "./integrity/high-watermark.js";
import { FEATURES, LOG_ID, newLogSettings, unsafeSettings } from "./settings.js";

/** Finds a namespace's stream, or creates it if none was ever witnessed. It refuses one that could lose events. */
export function openStream(
  client: Client,
  replicas: number | undefined,
  witness: Witness | undefined,
  wait: Wait,
): Promise<StreamInfo> {
  const { namespace, logger } = client;
  const name = logStreamName(namespace);

  return provision(client, `open the stream ${name}`, wait, async (manager) => {
    let found = await findStreamOnce(manager, name);
    try {
      await checkLogIsUnique(client, found, wait);
    } catch (error) {
      // What answered may be the log that another app has just created here.
      if (found) throw error;
      found = await findStreamOnce(manager, name);
      if (!found) throw error;
    }
    // An empty stream would pass for the history, and stand in the way of a restore.
    if (!found && witness) throw logGone(name, witness);
    const info = found ?? (await create(client, manager, replicas));
    const { config } = info;
    checkSettings(info, namespace);
    if (replicas !== undefined && replicas !== config.num_replicas) {
      const message = `The stream ${name} has ${config.num_replicas} replicas, not the ${replicas} asked for. Change the stream with the nats tool, or leave replicas out.`;
      throw new ContrailError("MISCONFIGURED", message);
    }
    if (config.sources?.length) {
      logger.warn(`The stream ${name} has sources, whose messages pass no guard and can break a history. Remove them.`);
    }
    if (config.metadata?.[LOG_ID] && config.allow_direct && config.allow_atomic) return info;

    logger.info(`Adopting the stream ${name} as the log.`);
    return manager.streams.update(name, { ...FEATURES, metadata: { ...config.metadata, [LOG_ID]: logIdOf(info) } });
  });
}

/** Refuses a namespace that another JetStream domain has too. `own` is its log in this domain, if it has one. */
export function checkLogIsUnique(client: Client, own: StreamInfo | undefined, wait: Wait): Promise<void> {
  const subject = `${subjectRoot(client.namespace, "events")}.=.=`;
  return checkNoDuplicateStream(
    client,
    { name: logStreamName(client.namespace), subject, own: own?.config.mirror ? undefined : own },
    wait,
  );
}

async function create(client: Client, manager: JetStreamManager, replicas: number | undefined): Promise<StreamInfo> {
  const { namespace } = client;
  const name = logStreamName(namespace);
  const add = (copies: number): Promise<StreamInfo> =>
    addStream(client, manager, { ...newLogSettings(namespace, copies, randomUUID()), name }, "log");
  return replicas === undefined ? addWithDefaultReplicas(client, manager, name, add) : add(replicas);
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
