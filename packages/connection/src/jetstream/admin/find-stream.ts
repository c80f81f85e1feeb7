import type { Wait } from "@contrail-es/runtime";
import type { JetStreamManager, StreamInfo } from "@nats-io/jetstream";
import type { Client } from "../../client/client.js";
import { fromClientError, isApiError, SERVER_CODES } from "../../errors.js";
import { logStreamName } from "../../names.js";
import { provision } from "./provision.js";

/** A stream's settings and state, if there is such a stream. */
export function findStream(client: Client, name: string, wait: Wait): Promise<StreamInfo | undefined> {
  return provision(client, `look for the stream ${name}`, wait, (manager) => findStreamOnce(manager, name));
}

/** One attempt at `findStream`. */
export function findStreamOnce(manager: JetStreamManager, name: string): Promise<StreamInfo | undefined> {
  return manager.streams.info(name).catch((error: unknown) => {
    if (isApiError(error, SERVER_CODES.streamNotFound)) return undefined;
    throw error;
  });
}

/**
 * The namespace's log, if it has one that this user may see. A process that only takes part in a cluster needs no log.
 */
export function findLogOnce(client: Client, manager: JetStreamManager): Promise<StreamInfo | undefined> {
  return findStreamOnce(manager, logStreamName(client.namespace)).catch((error: unknown) => {
    if (fromClientError(error, "look for the log").code === "UNAUTHORIZED") return undefined;
    throw error;
  });
}

/** The namespaces that have a log in this account, sorted. */
export function listNamespaces(client: Client, wait: Wait): Promise<string[]> {
  const prefix = logStreamName("");
  return provision(client, "list the streams", wait, async (manager) => {
    const namespaces: string[] = [];
    for await (const name of manager.streams.names()) {
      if (name.startsWith(prefix)) namespaces.push(name.slice(prefix.length));
    }
    return namespaces.sort();
  });
}
