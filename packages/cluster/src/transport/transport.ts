import type { ContrailError, Wait } from "@contrail-es/runtime";

/** Gets what arrives at an address. */
export interface TransportListener {
  onMessage(text: string): void;
  /** Nobody was at the address that the message with this tag was sent to, so it surely had no effect. */
  onUndelivered(tag: number): void;
  /** A message was turned away, because this process may not send to that address. */
  onRefused(to: string, error: ContrailError): void;
}

/** One process's open address on a transport. */
export interface TransportPort {
  /** Sends at most once. Throws if the message surely did not leave: `UNAVAILABLE` for now, or `CLOSED` for good. */
  send(to: string, text: string, tag?: number): void;
  close(): void;
}

/** Carries text between the processes of a namespace. */
export interface ClusterTransport {
  /** The most bytes of UTF-8 in one message. */
  readonly maxBytes: number;
  /** Resolves once messages to the address, which is letters, digits and `-`, will be delivered. */
  open(address: string, listener: TransportListener, wait: Wait): Promise<TransportPort>;
}
