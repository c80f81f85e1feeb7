import { DeadlineList } from "@contrail-es/runtime";
import type { Letter } from "./envelope.js";

/** One actor's letters in the order of the calls: those that it has taken in, then those that wait for room. */
export class Mailbox {
  // Only for the order. Each letter's call watches the deadline.
  readonly #letters = new DeadlineList<Letter>();
  #firstOutside: Letter | undefined;
  #length = 0;
  #admitted = 0;

  constructor(private size: number) {}

  get first(): Letter | undefined {
    return this.#letters.first;
  }

  /** Counts the letters that wait for room too. */
  get length(): number {
    return this.#length;
  }

  /** Letters that it has taken in stay, even if it shrinks below their number. */
  resize(size: number): void {
    this.size = size;
    this.#admit();
  }

  add(letter: Letter): void {
    this.#letters.add(letter, Infinity);
    this.#length++;
    this.#firstOutside ??= letter;
    this.#admit();
  }

  remove(letter: Letter): void {
    if (letter === this.#firstOutside) this.#firstOutside = letter.after as Letter | undefined;
    this.#letters.remove(letter);
    this.#length--;
    if (letter.admitted) this.#admitted--;
    this.#admit();
  }

  all(): Letter[] {
    return this.#letters.all();
  }

  #admit(): void {
    for (let letter = this.#firstOutside; letter && this.#admitted < this.size; letter = this.#firstOutside) {
      this.#firstOutside = letter.after as Letter | undefined;
      this.#admitted++;
      letter.admitted = true;
      letter.acknowledge();
    }
  }
}
