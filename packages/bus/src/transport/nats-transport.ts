import {
  type Client,
  fromClientError,
  NoRespondersError,
  Requests,
  subjectRoot,
  TransientError,
  textOf,
} from "@contrail-es/connection";
import { ContrailError, withTimeout } from "@contrail-es/runtime";
import type { Msg } from "@nats-io/transport-node";
import { SendWindow } from "./send-window.js";
import { type BusTransport, checkSize, type Delivery, interruptedError, noReply, noResponder } from "./transport.js";

// About what the protocol adds to a message.
const FRAME_BYTES = 16;
// The least time between two reports of forbidden subjects.
const REPORT_INTERVAL_MS = 10_000;

/** A transport over the subjects below `contrail.<namespace>.bus`. */
export function natsBusTransport(client: Client): BusTransport {
  const root = `${subjectRoot(client.namespace, "bus")}.`;
  const inbox = subjectRoot(client.namespace, "inbox");
  const window = new SendWindow(() => client.connection.flush());
  let requests: Requests | undefined;
  let isWatching = false;
  let inboxError: ContrailError | undefined;

  // The bus has its own pool of requests. In the client's, those that wait on slow handlers would crowd out the log's.
  function openRequests(): Requests {
    const opened = new Requests(client.connection, inbox, (error) => {
      inboxError = error;
      opened.failAll(error);
    });
    client.onDown((error) => (error instanceof TransientError ? opened.failAll(error) : opened.close(error)));
    return opened;
  }

  /** The server reports a forbidden subject to the connection, and not to the call that used it. */
  function watchRefusals(): void {
    isWatching = true;
    let nextReportAt = 0;
    client.onRefused((subject, error) => {
      if (!subject.startsWith(root) && !subject.startsWith(`${inbox}.`)) return;
      requests?.refuse(subject, error);
      if (performance.now() < nextReportAt) return;
      nextReportAt = performance.now() + REPORT_INTERVAL_MS;
      client.logger.error(`A bus message was not delivered. ${error.message}`, { error });
    });
  }

  function payloadOf(body: string, what?: string): Buffer {
    client.check();
    if (!isWatching) watchRefusals();
    const payload = Buffer.from(body);
    checkSize(payload.length, client.maxPayload, what);
    window.checkRoom();
    return payload;
  }

  function send(subject: string, body: string, what?: string): void {
    const payload = payloadOf(body, what);
    try {
      client.connection.publish(subject, payload);
    } catch (error) {
      throw fromClientError(error, "publish a message");
    }
    window.add(FRAME_BYTES + subject.length + payload.length);
  }

  function deliveryOf(message: Msg): Delivery {
    const { subject, reply, data } = message;
    // The sender picks the reply subject, and must not be able to make this app write to the log, or anywhere else.
    const respond = reply?.startsWith(`${inbox}.`) ? (body: string) => send(reply, body, "reply") : undefined;
    return { subject: subject.slice(root.length), body: textOf(message), bytes: data.length, respond };
  }

  return {
    publish(subject, body, wait) {
      send(root + subject, body);
      return window.backpressure(wait)?.catch((cause) => Promise.reject(interruptedError(subject, cause)));
    },

    async request(subject, body, wait) {
      const payload = payloadOf(body);
      if (inboxError) throw inboxError;
      requests ??= openRequests();
      let sent = false;
      const onLost = (): void => {
        sent = true;
        // The request no longer counts among the requests in flight, and may still lie in the buffer.
        if (client.isUp) window.add(payload.length);
      };
      try {
        return textOf(
          await requests.send({ subject: root + subject, payload: body, replyTimeoutMs: Infinity, onLost }, wait),
        );
      } catch (cause) {
        if (cause instanceof NoRespondersError) throw noResponder(subject);
        if (!sent) throw cause;
        if (!(cause instanceof TransientError)) throw interruptedError(subject, cause);
        if (client.isUp) throw noReply(subject);
        const message = `The connection to NATS was lost before the reply from ${subject}. The request may have been handled.`;
        throw new ContrailError("OUTCOME_UNKNOWN", message, { cause });
      }
    },

    async subscribe(filter, queue, deliver, wait) {
      client.check();
      let refusal: Error | undefined;
      let confirmed = false;
      const askedAt = performance.now();
      const subscription = client.subscribe(root + filter, {
        ...(queue === undefined ? {} : { queue }),
        callback(error, message) {
          if (!error) return deliver(deliveryOf(message));
          refusal = error;
          if (confirmed) client.logger.error(`The bus subscription to ${filter} has ended: ${error.message}`);
        },
      });
      const timedOut = (): Error => new TransientError(`NATS did not confirm the subscription to ${filter} in time.`);
      try {
        // The server answers in order, so a refusal comes before the end of the round trip.
        await withTimeout(client.connection.flush(), wait, timedOut);
        await client.checkSubscribed(askedAt);
        if (refusal) throw refusal;
      } catch (error) {
        subscription.unsubscribe();
        throw fromClientError(error, `subscribe to ${filter}`);
      }
      confirmed = true;
      return async (stopWait) => {
        // Draining takes in what the server has already sent, which no other member of a group would get.
        if (client.isUp && !subscription.isClosed())
          await withTimeout(subscription.drain(), stopWait, timedOut).catch(() => {});
        subscription.unsubscribe();
      };
    },
  };
}
