import type { AggregateDefinition, AggregateOptions, Aggregates } from "@contrail-es/aggregate";
import type { EventStore } from "@contrail-es/event";

/** The options of `App.close`. */
export interface CloseOptions {
  /** How long to wait for work in flight before it is cut off. Defaults to the app's `timeoutMs`. */
  readonly timeoutMs?: number | undefined;
}

/** One namespace's log, and all that runs on it. */
export interface App extends AsyncDisposable {
  /** The log as plain events, with no definitions. */
  readonly store: EventStore;
  /**
   * The aggregates of one type. Calls without options give the same object each time, with one cache; a call with
   * options makes a new one, which the app then uses for that definition.
   */
  aggregate<Definition extends AggregateDefinition>(
    definition: Definition,
    options?: AggregateOptions,
  ): Aggregates<Definition>;
  /** Turns new calls away, waits for those in flight, and lets go of everything. It is safe to call again. */
  close(options?: CloseOptions): Promise<void>;
}
