/**
 * The NATS client never closes a socket whose peer has not greeted it, not on a timeout and not on `close()`. A frozen
 * server, or a port that is not NATS, would then keep the process alive.
 */
import { AsyncLocalStorage } from "node:async_hooks";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import type { Socket } from "node:net";
import type { NatsConnection } from "@nats-io/transport-node";

const NEW_SOCKETS = "net.client.socket";

/** A hold on the sockets of a first connect, when there is no connection yet to reach them by. */
export interface SocketWatch {
  /** Runs the work whose sockets are meant. */
  during<T>(work: () => T): T;
  /** Destroys those that it has opened, and any that it opens later. */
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
    // It is announced before it connects, and connecting would revive it.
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
