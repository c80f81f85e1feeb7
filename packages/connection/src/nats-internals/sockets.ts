/**
 * The NATS client never closes a socket whose peer has not greeted it, not on a timeout and not on `close()`. A frozen
 * server, or a port that is not NATS, would then keep the process alive.
 */
import { AsyncLocalStorage } from "node:async_hooks";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import type { Socket } from "node:net";
import type { NatsConnection } from "@nats-io/transport-node";

const NEW_SOCKETS = "net.client.socket";

/** Tracks the sockets of a first connect, when there is no connection object yet through which to close them. */
export interface SocketWatch {
  /** Runs `work`, and tracks the sockets that it opens. */
  during<T>(work: () => T): T;
  /** Destroys the sockets that the work has opened, and any that it opens later. */
  destroy(): void;
  /** Stops watching, which would otherwise slow every promise in the process. */
  stop(): void;
}

/** Starts watching for new sockets. */
export function watchSockets(): SocketWatch {
  const ours = new AsyncLocalStorage<true>();
  const sockets: Socket[] = [];
  let destroyed = false;
  const destroy = (): void => {
    destroyed = true;
    for (const socket of sockets.splice(0)) socket.destroy();
  };
  const onSocket = (message: unknown): void => {
    if (!ours.getStore()) return;
    sockets.push((message as { socket: Socket }).socket);
    // Node announces a socket before connecting it, and connecting would revive a socket that was destroyed now.
    if (destroyed) queueMicrotask(destroy);
  };
  subscribe(NEW_SOCKETS, onSocket);
  return {
    during: (work) => ours.run(true, work),
    destroy,
    stop() {
      unsubscribe(NEW_SOCKETS, onSocket);
      ours.disable();
    },
  };
}

/** Destroys the socket of a connection that was closed in the middle of a reconnect. */
export function dropSocket(connection: NatsConnection): void {
  (connection as { protocol?: { transport?: { discard?(): void } } }).protocol?.transport?.discard?.();
}
