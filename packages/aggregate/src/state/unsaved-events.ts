import type { NewEvent } from "@contrail-es/event";
import { ContrailError, copy, isPromise, type Wait, withTimeout } from "@contrail-es/runtime";
import type { Commits, EncodedEvent, EventAddress } from "@contrail-es/store";
import type { CompiledAggregate } from "../definition/compiled-aggregate.js";
import type { Outcome } from "../outcome.js";
import { copyState, holdsInstances } from "./copy-state.js";

/** A loaded aggregate without its static types. */
export interface LoadedState {
  state: unknown;
  version: number;
}

/** The events raised on one loaded aggregate and not yet saved. */
export class UnsavedEvents {
  readonly loaded: LoadedState;
  #events: NewEvent[] = [];
  #version: number;
  // Once a schema has been asynchronous, later events wait for it, to keep their order.
  #raising: Promise<void> | undefined;
  #saving = false;

  constructor(
    readonly address: EventAddress,
    { state, version }: LoadedState,
    private readonly compiled: CompiledAggregate,
    private readonly commits: Commits,
  ) {
    this.#version = version;
    // Not enumerable, so that what was loaded compares and prints as the plain data that it is.
    this.loaded = Object.defineProperty({ state, version }, "raise", { value: this.#raise.bind(this) });
  }

  /** Hands the events to `write`, and starts afresh from its outcome. After a failure the events are kept. */
  async save(
    write: (events: readonly NewEvent[], expectedVersion: number) => Promise<Outcome>,
    wait: Wait,
  ): Promise<Outcome> {
    this.#checkIdle();
    this.#saving = true;
    try {
      if (this.#raising) await withTimeout(this.#raising, wait, schemaTimeoutError);
      const outcome = await write(this.#events, this.#version);
      // The outcome shares its instances with the cache, where a later `raise` must not reach.
      const keepsOwn = outcome.version === this.#version + this.#events.length && holdsInstances(outcome.state);
      if (!keepsOwn) this.loaded.state = copyState(outcome.state);
      this.#events = [];
      this.#version = outcome.version;
      this.loaded.version = outcome.version;
      return outcome;
    } finally {
      this.#saving = false;
    }
  }

  #raise(type: string, data?: unknown): Promise<void> | undefined {
    this.#checkIdle();
    const event = this.compiled.validEvent({ type, data: copy(data) }, this.#events.length);
    if (!isPromise(event) && !this.#raising) return void this.#apply(event);
    // A failure stays in the chain, so that `save` refuses what an unawaited `raise` left half done.
    const raising = Promise.all([event, this.#raising]).then(([valid]) => {
      this.#apply(valid);
      if (this.#raising === raising) this.#raising = undefined;
    });
    raising.catch(() => {});
    this.#raising = raising;
    return raising;
  }

  #apply(event: NewEvent): void {
    const [encoded] = this.commits.encode([event], {});
    const preview = this.commits.preview(
      encoded as EncodedEvent,
      this.address,
      this.#version + this.#events.length + 1,
    );
    // On a copy, so that an `evolve` that throws halfway leaves no trace.
    this.loaded.state = this.compiled.evolve(copyState(this.loaded.state), preview, () => this.loaded.state);
    this.#events.push(event);
  }

  #checkIdle(): void {
    if (this.#saving) throw new ContrailError("INVALID_INPUT", "This aggregate is being saved. Await that save first.");
  }
}

function schemaTimeoutError(): ContrailError {
  return new ContrailError("TIMEOUT", "The schema of a raised event did not finish in time. Nothing was stored.");
}
