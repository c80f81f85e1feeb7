import { withTimeout } from "@contrail-es/runtime";
import { matches } from "../subjects.js";
import { type BusTransport, checkSize, type Delivery, interrupted, noReply, noResponder } from "./transport.js";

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
    async request(subject, body, wait) {
      let resolve!: (answer: string) => void;
      const reply = new Promise<string>((settle) => {
        resolve = settle;
      });
      const respond = (answer: string): void => {
        checkSize(Buffer.byteLength(answer), MAX_PAYLOAD, "reply");
        resolve(answer);
      };
      if (!send(subject, body, respond)) throw noResponder(subject);
      return withTimeout(reply, wait, () => noReply(subject)).catch((cause) =>
        Promise.reject(interrupted(subject, cause)),
      );
    },
    async subscribe(filter, queue, deliver) {
      const listener = { filter: filter.split("."), queue, deliver };
      listeners.add(listener);
      return async () => void listeners.delete(listener);
    },
  };
}
