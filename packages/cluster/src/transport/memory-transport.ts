import { DEFAULT_MAX_BODY_BYTES } from "@contrail-es/store";
import type { ClusterTransport, TransportListener } from "./transport.js";

/** A transport between apps in one process. */
export function memoryClusterTransport(): ClusterTransport {
  const listeners = new Map<string, TransportListener>();
  return {
    maxBytes: DEFAULT_MAX_BODY_BYTES,
    async open(address, listener) {
      listeners.set(address, listener);
      return {
        send(to, text, tag) {
          // A turn of the event loop, as on a network, so that busy callers cannot starve the lease's timers.
          setImmediate(() => {
            const receiver = listeners.get(to);
            if (receiver) receiver.onMessage(text);
            else if (tag !== undefined) listener.onUndelivered(tag);
          });
        },
        close: () => void listeners.delete(address),
      };
    },
  };
}
