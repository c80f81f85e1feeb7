import {
  type Client,
  flushNow,
  fromClientError,
  HEADER_BYTES,
  publishText,
  retryTransient,
  subjectRoot,
  TransientError,
  textOf,
} from "@contrail-es/connection";
import { type ContrailError, withTimeout } from "@contrail-es/runtime";
import type { ClusterTransport, TransportListener } from "./transport.js";

/** A transport over core NATS subjects. */
export function natsClusterTransport(client: Client): ClusterTransport {
  const root = subjectRoot(client.namespace, "cluster");
  const { connection, logger } = client;
  return {
    get maxBytes() {
      return client.maxPayload - HEADER_BYTES;
    },

    async open(address, listener, wait) {
      // The server answers a message that has no subscriber on its reply subject, which here ends in the message's tag.
      const own = `${root}.${address}`;
      let refusal: ContrailError | undefined;
      let isOpen = false;
      const askedAt = performance.now();
      const subscription = client.subscribe(`${own}.*`, {
        callback(error, message) {
          if (error) {
            refusal = fromClientError(error, "listen");
            if (isOpen) logger.error(`This process cannot hear the cluster. ${refusal.message}`);
          } else if (message.data.length > 0) listener.onMessage(textOf(message));
          else if (message.headers?.code === 503) listener.onUndelivered(Number(message.subject.slice(own.length + 1)));
        },
      });
      const flush = async (): Promise<void> => {
        client.check();
        const flushed = connection.flush().catch((error: unknown) => Promise.reject(fromClientError(error, "listen")));
        await withTimeout(flushed, wait, () => new TransientError("NATS did not answer in time."));
        // The server answers in order, so a refusal comes before the end of the round trip.
        await client.checkSubscribed(askedAt);
        if (refusal) throw refusal;
      };
      await retryTransient(flush, wait).catch((error: unknown) => {
        subscription.unsubscribe();
        throw error;
      });
      isOpen = true;
      const unwatch = watchRefusals(client, root, listener);
      return {
        send(to, text, tag) {
          client.check();
          try {
            publishText(
              connection,
              { subject: `${root}.${to}.in`, payload: text },
              tag === undefined ? "" : `${own}.${tag}`,
            );
            flushNow(connection);
          } catch (error) {
            throw fromClientError(error, "send to a node");
          }
        },
        close() {
          unwatch();
          subscription.unsubscribe();
        },
      };
    },
  };
}

/** Tells the listener of messages that the server's permissions forbid, and the logger of the first. Returns a function that stops watching. */
function watchRefusals(client: Client, root: string, listener: TransportListener): () => void {
  let isReported = false;
  return client.onRefused((subject, error) => {
    if (!subject.startsWith(`${root}.`)) return;
    if (!isReported) client.logger.error(`This process cannot send to the cluster. ${error.message}`, { error });
    isReported = true;
    listener.onRefused(subject.slice(root.length + 1, -".in".length), error);
  });
}
