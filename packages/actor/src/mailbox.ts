import { Waitlist } from "@contrail-es/event";
import type { Letter } from "./letter.js";

/** One actor's letters in the order of the calls: those that it has taken in, then those that wait for room. */
export class Mailbox {
  // Only for the order. Each letter's call watches the deadline.
  readonly #letters = new Waitlist<Letter>();
  #firstOutside: Letter | undefined;
  #length = 0;

  constructor(private readonly size: number) {}

  get first(): Letter | undefined {
    return this.#letters.first;
  }

  /** Counts the letters that wait for room too. */
  get length(): number {
    return this.#length;
  }

  add(letter: Letter): void {
    this.#letters.add(letter, Infinity);
    if (++this.#length <= this.size) admit(letter);
    else this.#firstOutside ??= letter;
  }

  remove(letter: Letter): void {
    const outside = this.#firstOutside;
    if (outside && (letter.admitted || letter === outside)) this.#firstOutside = outside.after as Letter | undefined;
    this.#letters.remove(letter);
    this.#length--;
    if (outside && letter.admitted) admit(outside);
  }

  all(): Letter[] {
    return this.#letters.all();
  }
}

function admit(letter: Letter): void {
  letter.admitted = true;
  letter.acknowledge();
}
