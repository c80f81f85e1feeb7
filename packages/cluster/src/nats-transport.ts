import {
  type Client,
  flushNow,
  fromClient,
  HEADER_BYTES,
  persist,
  publishText,
  subjectRoot,
  Transient,
  textOf,
} from "@contrail-es/connection";
import { within } from "@contrail-es/event";
import type { Transport } from "./transport.js";

/** A transport over core NATS subjects. */
export function natsTransport(client: Client): Transport {
  const root = subjectRoot(client.namespace, "cluster");
  const { connection, logger } = client;
  return {
    get maxBytes() {
      return client.maxPayload - HEADER_BYTES;
    },

    async open(address, listener, wait) {
      // The server answers a message that nobody hears on its reply subject, which here ends in the message's tag.
      const own = `${root}.${address}`;
      const subscription = client.subscribe(`${own}.*`, {
        callback(error, message) {
          if (error) logger.error(`This process cannot hear the cluster. ${fromClient(error, "listen").message}`);
          else if (message.data.length > 0) listener.onMessage(textOf(message));
          else if (message.headers?.code === 503) listener.onUndelivered(Number(message.subject.slice(own.length + 1)));
        },
      });
      const flush = async (): Promise<void> => {
        client.check();
        const flushed = connection.flush().catch((error: unknown) => Promise.reject(fromClient(error, "listen")));
        await within(flushed, wait, () => new Transient("NATS did not answer in time."));
      };
      await persist(flush, wait).catch((error: unknown) => {
        subscription.unsubscribe();
        throw error;
      });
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
            throw fromClient(error, "send to a node");
          }
        },
        close: () => subscription.unsubscribe(),
      };
    },
  };
}
