import { DeadlineList } from "@contrail-es/runtime";
import type { Envelope } from "./envelope.js";

/** One actor's envelopes in the order of the calls: those that are admitted, then those that wait for room. */
export class Mailbox {
  // Used only as a linked list. Each envelope's call watches the deadline.
  readonly #envelopes = new DeadlineList<Envelope>();
  #firstWaiting: Envelope | undefined;
  #length = 0;
  #admitted = 0;

  constructor(private size: number) {}

  get first(): Envelope | undefined {
    return this.#envelopes.first;
  }

  /** Counts the envelopes that wait for room too. */
  get length(): number {
    return this.#length;
  }

  /** Admitted envelopes stay, even if the mailbox shrinks below their number. */
  resize(size: number): void {
    this.size = size;
    this.#admit();
  }

  add(envelope: Envelope): void {
    this.#envelopes.add(envelope, Infinity);
    this.#length++;
    this.#firstWaiting ??= envelope;
    this.#admit();
  }

  remove(envelope: Envelope): void {
    if (envelope === this.#firstWaiting) this.#firstWaiting = envelope.nextEntry as Envelope | undefined;
    this.#envelopes.remove(envelope);
    this.#length--;
    if (envelope.admitted) this.#admitted--;
    this.#admit();
  }

  all(): Envelope[] {
    return this.#envelopes.all();
  }

  #admit(): void {
    for (let envelope = this.#firstWaiting; envelope && this.#admitted < this.size; envelope = this.#firstWaiting) {
      this.#firstWaiting = envelope.nextEntry as Envelope | undefined;
      this.#admitted++;
      envelope.admitted = true;
      envelope.acknowledge();
    }
  }
}
