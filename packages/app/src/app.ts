import type { ActorDefinition, ActorOptions, Actors } from "@contrail-es/actor";
import type {
  AggregateDefinition,
  AggregateOptions,
  Aggregates,
  Transaction,
  TransactionOptions,
} from "@contrail-es/aggregate";
import type { Bus } from "@contrail-es/bus";
import type { Cluster } from "@contrail-es/cluster";
import type { Position } from "@contrail-es/event";
import type { ProjectionDefinition, ProjectOptions, View } from "@contrail-es/projection";
import type { CloseOptions, WaitOptions } from "@contrail-es/runtime";
import type { EventStore } from "@contrail-es/store";
import type { SubscribeOptions, Subscription, Subscriptions } from "@contrail-es/subscription";
import type { Workflow, WorkflowDefinition, WorkflowOptions } from "@contrail-es/workflow";

/** One namespace's log, and all that runs on it. */
export interface App extends AsyncDisposable {
  /** The log as plain events, with no definitions. */
  readonly store: EventStore;
  /**
   * The aggregates of one type. Calls without options, or with the same ones, give the same object each time, with one
   * cache; a call with other options makes a new one, which the app then uses for that definition.
   */
  aggregate<Definition extends AggregateDefinition>(
    definition: Definition,
    options?: AggregateOptions,
  ): Aggregates<Definition>;
  /**
   * Stores the commands of a callback all together or not at all, and gives what it returns. The callback runs again
   * after a conflict, so it must have no side effects.
   */
  transaction<Result>(
    callback: (transaction: Transaction) => Result | Promise<Result>,
    options?: TransactionOptions,
  ): Promise<Result>;
  /** Runs handlers on the log's events, in order, from a durable checkpoint. Any number of processes may run one name. */
  subscribe<const From extends readonly AggregateDefinition[]>(options: SubscribeOptions<From>): Promise<Subscription>;
  /** Builds a projection's view, keeps it up to date and reads it. Any number of processes may run one projection. */
  project<Document, From extends readonly AggregateDefinition[], StorageTransaction = never>(
    projection: ProjectionDefinition<Document, From>,
    options?: ProjectOptions<NoInfer<From>, StorageTransaction>,
  ): Promise<View<Document>>;
  /** Runs a workflow's instances and their timers. Any number of processes may run one workflow. */
  workflow<State, From extends readonly AggregateDefinition[]>(
    definition: WorkflowDefinition<State, From>,
    options?: WorkflowOptions<NoInfer<From>>,
  ): Promise<Workflow<State>>;
  /**
   * Destroys a person's key for good, so that their personal fields read as `Forgotten`. A view has forgotten them once
   * it has reached the `position`. If it throws, call it again.
   */
  forget(subject: string, options?: WaitOptions): Promise<{ readonly position: Position }>;
  /** Wraps every person's key with `masterKey`, and gives how many had another. `timeoutMs` bounds each step. */
  rotateMasterKey(options?: WaitOptions): Promise<{ readonly rewrapped: number }>;
  /** Every subscription and view of the namespace, to inspect and steer without its code. */
  readonly subscriptions: Subscriptions;
  /**
   * The actors of one type, in this process. All handles for one name reach the same actors, and the options last given
   * apply to all. On a node that hosts the type, a call for an id that another node owns goes to that node.
   */
  actor<Definition extends ActorDefinition>(definition: Definition, options?: ActorOptions): Actors<Definition>;
  /** Messages between processes, delivered at most once. */
  readonly bus: Bus;
  /** Membership, routing by id, and leader election. */
  readonly cluster: Cluster;
  /** Stops what runs here, turns new calls away, waits for those in flight, and lets go of everything. It is safe to call again. */
  close(options?: CloseOptions): Promise<void>;
}
