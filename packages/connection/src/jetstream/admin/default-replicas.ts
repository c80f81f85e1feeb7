import type { JetStreamManager, StreamInfo } from "@nats-io/jetstream";
import { DEFAULT_API_PREFIX } from "../../client/api-prefix.js";
import type { Client } from "../../client/client.js";
import { isApiError, SERVER_CODES } from "../../errors.js";

/** Creates the stream `name` by `add`, with three replicas if JetStream is clustered and the account allows them. */
export async function addWithDefaultReplicas(
  { connection, apiPrefix, logger }: Client,
  manager: JetStreamManager,
  name: string,
  add: (replicas: number) => Promise<StreamInfo>,
): Promise<StreamInfo> {
  // A client can tell that JetStream is not clustered only if it runs on the server that the client is connected to.
  const isAlone = connection.info?.jetstream && !connection.info.cluster && apiPrefix === DEFAULT_API_PREFIX;
  try {
    return await add(isAlone ? 1 : 3);
  } catch (error) {
    if (isApiError(error, SERVER_CODES.notClustered)) return add(1);
    if (!isApiError(error, SERVER_CODES.noTier)) throw error;
    const { tiers = {} } = await manager.getAccountInfo().catch(() => Promise.reject(error));
    const copies = [5, 4, 2, 1].find((count) => `R${count}` in tiers);
    if (copies === undefined) throw error;
    logger.warn(`The account has no tier for 3 replicas, so ${name} gets ${copies}.`);
    return add(copies);
  }
}
