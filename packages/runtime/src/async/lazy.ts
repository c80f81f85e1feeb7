import { withoutContext } from "../calls/without-context.js";

/** Something that is opened on first use, in no caller's async context. A failure is not kept, so the next use tries again. */
export class Lazy<T> {
  #opening: Promise<T> | undefined;

  constructor(private readonly open: () => Promise<T>) {}

  get(): Promise<T> {
    this.#opening ??= withoutContext(() => this.open()).catch((error: unknown) => {
      this.#opening = undefined;
      throw error;
    });
    return this.#opening;
  }

  /** The value, or `undefined` if it was never asked for or failed to open. */
  async opened(): Promise<T | undefined> {
    return this.#opening?.catch(() => undefined);
  }
}
