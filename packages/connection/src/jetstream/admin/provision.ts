import { ContrailError, type Wait, withTimeout } from "@contrail-es/runtime";
import type { JetStreamManager } from "@nats-io/jetstream";
import { DEFAULT_API_PREFIX } from "../../client/api-prefix.js";
import type { Client } from "../../client/client.js";
import { fromClientError, NoRespondersError, noJetStream, retryTransient, TransientError } from "../../errors.js";
import { withRequestsThrough } from "../../nats-internals/manager-connection.js";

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
      // So that the replies come to the namespace's own inbox.
      const connection = withRequestsThrough(client.connection, (message, replyTimeoutMs) =>
        client.request({ ...message, replyTimeoutMs }, wait, true),
      );
      const manager = await jetstreamManager(connection, {
        checkAPI: false,
        timeout,
        apiPrefix: client.apiPrefix,
      });
      return await withTimeout(work(manager), wait, () => new TransientError(`NATS could not ${doing} in time.`));
    } catch (error) {
      throw withLikelyCause(client, fromClientError(error, doing));
    }
  }, wait);
}

/** Names the setting behind a request that went unanswered, where one is known. */
function withLikelyCause(client: Client, error: ContrailError): ContrailError {
  if (!(error instanceof TransientError)) return error;
  if (!(error instanceof NoRespondersError)) return client.subscriptionRefusalSince(0) ?? error;
  const { jetstream, cluster } = client.connection.info ?? {};
  const hasPrefix = client.apiPrefix !== DEFAULT_API_PREFIX;
  if (client.hasReachedLeader || (jetstream && !hasPrefix)) return error;
  if (!hasPrefix && !cluster) return noJetStream(error);
  // A server in a cluster, or a leaf node, passes requests on to others, which may not be up yet.
  const message = `${error.message} Check domain or apiPrefix, and that the link to that JetStream is up.`;
  const finalError = hasPrefix ? new ContrailError("MISCONFIGURED", message, { cause: error }) : noJetStream(error);
  return new TransientError(error.message, error, finalError);
}
