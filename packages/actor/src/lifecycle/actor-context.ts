import { ContrailError, checkFunction, sharedController } from "@contrail-es/runtime";
import type { ActorContext } from "../definition/actor-definition.js";

/** The context of an actor from one start to the next stop. A restart gets a new context. */
export class RunningContext implements ActorContext<unknown> {
  /** False from the moment that the actor begins to stop. */
  open = true;
  // Made on demand, since most actors never use their signal.
  #controller: AbortController | undefined;
  #ended = false;
  readonly #schedule: (work: () => unknown) => void;

  constructor(
    readonly id: string,
    public state: unknown,
    schedule: (work: () => unknown) => void,
  ) {
    this.#schedule = schedule;
  }

  get signal(): AbortSignal {
    this.#controller ??= sharedController();
    if (this.#ended) this.end();
    return this.#controller.signal;
  }

  readonly background = (work: () => unknown): void => {
    checkFunction("The work given to background", work);
    if (!this.open) throw stopped();
    this.#schedule(work);
  };

  end(): void {
    this.open = false;
    this.#ended = true;
    this.#controller?.abort(stopped());
  }
}

function stopped(): ContrailError {
  return new ContrailError("CLOSED", "The actor is stopping or has stopped. Send it a message to start it again.");
}
