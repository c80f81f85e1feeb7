import type { ContrailError, Wait } from "@contrail-es/runtime";

/** What an address hears. */
export interface Listener {
  onMessage(text: string): void;
  /** Nobody was at the address that the message with this tag was sent to, so it surely had no effect. */
  onUndelivered(tag: number): void;
  /** A message was turned away, because this process may not send to that address. */
  onRefused(to: string, error: ContrailError): void;
}

/** One process's place on a transport. */
export interface Port {
  /** Sends at most once. Throws if the message surely did not leave: `UNAVAILABLE` for now, or `CLOSED` for good. */
  send(to: string, text: string, tag?: number): void;
  close(): void;
}

/** Carries text between the processes of a namespace. */
export interface Transport {
  /** The most bytes of UTF-8 in one message. */
  readonly maxBytes: number;
  /** Resolves once messages to the address, which is letters, digits and `-`, will be heard. */
  open(address: string, listener: Listener, wait: Wait): Promise<Port>;
}
