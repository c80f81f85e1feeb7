import { AsyncResource } from "node:async_hooks";
import { within } from "@contrail-es/event";
import { matches } from "./subjects.js";
import { type BusTransport, checkSize, type Delivery, noReply, noResponder } from "./transport.js";

// The default of a NATS server, so that what passes in a test passes there.
const MAX_PAYLOAD = 1024 * 1024;

interface Listener {
  readonly filter: readonly string[];
  readonly queue: string | undefined;
  readonly deliver: (delivery: Delivery) => void;
}

/** A transport within one process, which routes as NATS does. */
export function memoryBusTransport(): BusTransport {
  const listeners = new Set<Listener>();
  // As over a socket, a handler sees no sender's AsyncLocalStorage. It would keep the first one's for its whole queue.
  const scope = new AsyncResource("ContrailBus");

  function send(subject: string, body: string, respond?: Delivery["respond"]): boolean {
    const bytes = Buffer.byteLength(body);
    checkSize(bytes, MAX_PAYLOAD);
    const parts = subject.split(".");
    const audiences = new Map<Listener | string, Listener[]>();
    for (const listener of listeners) {
      if (!matches(listener.filter, parts)) continue;
      const key = listener.queue ?? listener;
      audiences.set(key, [...(audiences.get(key) ?? []), listener]);
    }
    for (const members of audiences.values()) {
      members[Math.floor(Math.random() * members.length)]?.deliver({ subject, body, bytes, respond });
    }
    return audiences.size > 0;
  }

  return {
    publish: (subject, body) => void send(subject, body),
    request(subject, body, wait) {
      const reply = new Promise<string>((resolve, reject) => {
        const respond = (answer: string): void => {
          checkSize(Buffer.byteLength(answer), MAX_PAYLOAD);
          resolve(answer);
        };
        if (!send(subject, body, respond)) reject(noResponder(subject));
      });
      return within(reply, wait, () => noReply(subject));
    },
    async subscribe(filter, queue, deliver) {
      const listener = { filter: filter.split("."), queue, deliver: scope.bind(deliver) };
      listeners.add(listener);
      return async () => void listeners.delete(listener);
    },
  };
}
