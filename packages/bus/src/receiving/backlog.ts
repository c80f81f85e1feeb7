import type { Delivery } from "../transport/transport.js";

const MAX_BYTES = 64 * 1024 * 1024;

/** The messages that wait for one handler, bounded in number and in bytes. */
export class Backlog {
  // Two stacks, since shifting a long array copies it.
  #arriving: Delivery[] = [];
  #leaving: Delivery[] = [];
  #bytes = 0;

  constructor(private readonly maxSize: number) {}

  /** Says whether there was room. */
  add(delivery: Delivery): boolean {
    if (this.#arriving.length + this.#leaving.length >= this.maxSize || this.#bytes + delivery.bytes > MAX_BYTES)
      return false;
    this.#arriving.push(delivery);
    this.#bytes += delivery.bytes;
    return true;
  }

  /** Removes the oldest. */
  take(): Delivery | undefined {
    if (this.#leaving.length === 0) [this.#leaving, this.#arriving] = [this.#arriving.reverse(), this.#leaving];
    const delivery = this.#leaving.pop();
    this.#bytes -= delivery?.bytes ?? 0;
    return delivery;
  }
}
