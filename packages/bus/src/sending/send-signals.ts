import { sharedController } from "@contrail-es/runtime";

interface LinkedSignal {
  readonly controller: AbortController;
  readonly relay: () => void;
  users: number;
}

/** Gives each send a signal that aborts with its caller's, and also when the app has closed. */
export class SendSignals {
  readonly #ended = sharedController();
  // One link per signal, while it is in use. `AbortSignal.any` would leak memory for each call on a long-lived signal.
  readonly #links = new Map<AbortSignal, LinkedSignal>();

  /** Each call needs a `release` of the same signal. */
  acquire(own: AbortSignal | undefined): AbortSignal {
    if (!own) return this.#ended.signal;
    if (own.aborted) return own;
    let link = this.#links.get(own);
    if (!link) {
      const controller = sharedController();
      link = { controller, relay: () => controller.abort(own.reason), users: 0 };
      own.addEventListener("abort", link.relay);
      this.#links.set(own, link);
    }
    link.users++;
    return link.controller.signal;
  }

  /** `held` is what `acquire` gave. */
  release(own: AbortSignal | undefined, held: AbortSignal): void {
    const link = own && this.#links.get(own);
    if (!own || link?.controller.signal !== held || --link.users > 0) return;
    own.removeEventListener("abort", link.relay);
    this.#links.delete(own);
  }

  end(error: Error): void {
    this.#ended.abort(error);
    for (const { controller } of this.#links.values()) controller.abort(error);
  }
}
