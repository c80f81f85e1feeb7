import { ContrailError, type Wait, withTimeout } from "@contrail-es/runtime";
import type { JetStreamManager } from "@nats-io/jetstream";
import type { NatsConnection, RequestOptions } from "@nats-io/transport-node";
import { DEFAULT_API_PREFIX } from "../../client/api-prefix.js";
import type { Client } from "../../client/client.js";
import { fromClient, NoRespondersError, noJetStream, retryTransient, TransientError } from "../../errors.js";

/** Runs calls that create or change streams, until a cluster that is still electing leaders lets them through. */
export async function provision<T>(
  client: Client,
  doing: string,
  wait: Wait,
  work: (manager: JetStreamManager) => Promise<T>,
): Promise<T> {
  // Loaded here and not above, so that a program that uses only the bus never loads it.
  const { jetstreamManager } = await import("@nats-io/jetstream");
  return retryTransient(async () => {
    client.check();
    try {
      const timeout = Math.max(1, Math.min(3_000, wait.timeoutMs));
      const manager = await jetstreamManager(withOwnInbox(client, wait), {
        checkAPI: false,
        timeout,
        apiPrefix: client.apiPrefix,
      });
      return await withTimeout(work(manager), wait, () => new TransientError(`NATS could not ${doing} in time.`));
    } catch (error) {
      throw explained(client, fromClient(error, doing));
    }
  }, wait);
}

/** Names the setting behind a request that went unanswered, where one is known. */
function explained(client: Client, error: ContrailError): ContrailError {
  if (!(error instanceof TransientError)) return error;
  if (!(error instanceof NoRespondersError)) return client.subscriptionRefused?.error ?? error;
  const { jetstream, cluster } = client.connection.info ?? {};
  const hasPrefix = client.apiPrefix !== DEFAULT_API_PREFIX;
  if (client.wasServed || (jetstream && !hasPrefix)) return error;
  if (!hasPrefix && !cluster) return noJetStream(error);
  // A server in a cluster, or a leaf node, passes requests on to others, which may not be up yet.
  const message = `${error.message} Check domain or apiPrefix, and that the link to that JetStream is up.`;
  const lasting = hasPrefix ? new ContrailError("MISCONFIGURED", message, { cause: error }) : noJetStream(error);
  return new TransientError(error.message, error, lasting);
}

/** The connection, with replies in the namespace's inbox. Its own may be `_INBOX`, which all users would share. */
function withOwnInbox(client: Client, wait: Wait): NatsConnection {
  const request = (subject: string, body: Uint8Array | undefined, { headers, timeout }: RequestOptions) => {
    const lines = Array.from(headers ?? [], ([name, values]) =>
      values.map((value) => `${name}: ${value}\r\n`).join(""),
    );
    const payload = Buffer.from(body ?? []).toString();
    return client.request({ subject, payload, headers: lines.join(""), patienceMs: timeout }, wait, true);
  };
  return Object.create(client.connection, { request: { value: request } });
}
