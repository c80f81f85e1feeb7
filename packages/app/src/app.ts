import type { ActorDefinition, ActorOptions, Actors } from "@contrail-es/actor";
import type { AggregateDefinition, AggregateOptions, Aggregates } from "@contrail-es/aggregate";
import type { Bus } from "@contrail-es/bus";
import type { Cluster } from "@contrail-es/cluster";
import type { EventStore } from "@contrail-es/event";
import type {
  ProjectionDefinition,
  ProjectOptions,
  SubscribeOptions,
  Subscription,
  Subscriptions,
  View,
} from "@contrail-es/projection";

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
  /** Runs handlers on the log's events, in order, from a durable checkpoint. Any number of processes may run one name. */
  subscribe<const From extends readonly AggregateDefinition[]>(options: SubscribeOptions<From>): Promise<Subscription>;
  /** Builds a projection's view, keeps it up to date and reads it. Any number of processes may run one projection. */
  project<Document, From extends readonly AggregateDefinition[], Transaction = never>(
    projection: ProjectionDefinition<Document, From>,
    options?: ProjectOptions<NoInfer<From>, Transaction>,
  ): Promise<View<Document>>;
  /** Every subscription and view of the namespace, to inspect and steer without its code. */
  readonly subscriptions: Subscriptions;
  /** The actors of one type, in this process. Options work as they do for `aggregate`. */
  actor<Definition extends ActorDefinition>(definition: Definition, options?: ActorOptions): Actors<Definition>;
  /** Messages between processes, delivered at most once. */
  readonly bus: Bus;
  /** Membership, routing by id, and leader election. */
  readonly cluster: Cluster;
  /** Stops what runs here, turns new calls away, waits for those in flight, and lets go of everything. It is safe to call again. */
  close(options?: CloseOptions): Promise<void>;
}
