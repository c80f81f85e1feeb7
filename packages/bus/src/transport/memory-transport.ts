import { withTimeout } from "@contrail-es/runtime";
import { matches } from "../subjects.js";
import { type BusTransport, checkSize, type Delivery, interruptedError, noReply, noResponder } from "./transport.js";

// The default of a NATS server, so that what passes in a test passes there.
const MAX_PAYLOAD = 1024 * 1024;

interface MemorySubscription {
  readonly filter: readonly string[];
  readonly queue: string | undefined;
  readonly deliver: (delivery: Delivery) => void;
}

/** A transport within one process, which routes as NATS does. */
export function memoryBusTransport(): BusTransport {
  const subscriptions = new Set<MemorySubscription>();

  function send(subject: string, body: string, respond?: Delivery["respond"]): boolean {
    const bytes = Buffer.byteLength(body);
    checkSize(bytes, MAX_PAYLOAD);
    const parts = subject.split(".");
    const receiversByGroup = new Map<MemorySubscription | string, MemorySubscription[]>();
    for (const subscription of subscriptions) {
      if (!matches(subscription.filter, parts)) continue;
      const key = subscription.queue ?? subscription;
      receiversByGroup.set(key, [...(receiversByGroup.get(key) ?? []), subscription]);
    }
    for (const members of receiversByGroup.values()) {
      members[Math.floor(Math.random() * members.length)]?.deliver({ subject, body, bytes, respond });
    }
    return receiversByGroup.size > 0;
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
        Promise.reject(interruptedError(subject, cause)),
      );
    },
    async subscribe(filter, queue, deliver) {
      const subscription = { filter: filter.split("."), queue, deliver };
      subscriptions.add(subscription);
      return async () => void subscriptions.delete(subscription);
    },
  };
}
