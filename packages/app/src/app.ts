import type { ActorDefinition, ActorOptions, Actors } from "@contrail-es/actor";
import type {
  AggregateDefinition,
  AggregateOptions,
  Aggregates,
  DepsOf,
  TransactionContext,
  TransactionOptions,
  TransactionOutcome,
  TransactionWithClaims,
} from "@contrail-es/aggregate";
import type {
  NamedLiveOptions,
  NamedQueryOptions,
  OperationDefinition,
  QueryDefinition,
  RunOptions,
} from "@contrail-es/api";
import type { Bus } from "@contrail-es/bus";
import type { Cluster } from "@contrail-es/cluster";
import type { Position } from "@contrail-es/event";
import type { Page, ProjectionDefinition, ProjectOptions, View } from "@contrail-es/projection";
import type { CloseOptions, InputOf, Schema, WaitOptions } from "@contrail-es/runtime";
import type { Occurrence, Schedule, ScheduleOptions } from "@contrail-es/schedule";
import type { EventStore } from "@contrail-es/store";
import type { SubscribeOptions, Subscription, Subscriptions } from "@contrail-es/subscription";
import type { ActivityDefinition, RunningWorkflow, WorkflowDefinition, WorkflowOptions } from "@contrail-es/workflow";

/** One namespace's log, and all that runs on it. */
export interface App extends AsyncDisposable {
  /** The log as plain events, with no definitions. */
  readonly store: EventStore;
  /**
   * The aggregates of one type. Calls without options, or with the same ones, give the same object each time, with one
   * cache; a call with other options makes a new one, which the app then uses for that definition.
   *
   * @example
   * ```ts
   * import type { AggregateDefinition, App } from "contrail-es";
   * declare const app: App;
   * declare const Account: AggregateDefinition;
   *
   * const accounts = app.aggregate(Account);
   * await accounts.execute("acc-1", "deposit", { amount: 100 });
   * ```
   */
  aggregate<Definition extends AggregateDefinition>(
    definition: Definition,
    options?: AggregateOptions & {
      /** What `decide` gets as `deps`, also in transactions and workflows. They outlive a later call that omits them. */
      readonly deps?: NoInfer<DepsOf<Definition>> | undefined;
    },
  ): Aggregates<Definition>;
  /**
   * Runs a transaction, and gives its position in the log along with what the callback returns.
   *
   * @example
   * ```ts
   * import type { AggregateDefinition, App, View } from "contrail-es";
   * declare const app: App;
   * declare const Account: AggregateDefinition;
   * declare const balances: View<number>;
   *
   * const { position } = await app.transaction((tx) => tx.execute(Account, "acc-1", "deposit", { amount: 10 }), {
   *   withPosition: true,
   * });
   * await balances.get("acc-1", { after: position });
   * ```
   */
  transaction<Result>(
    callback: (transaction: TransactionWithClaims, context: TransactionContext) => Result | Promise<Result>,
    options: TransactionOptions & { readonly withPosition: true },
  ): Promise<TransactionOutcome<Result>>;
  /** If the compiler does not know that `withPosition` is `true`, the answer may have either form. */
  transaction<Result>(
    callback: (transaction: TransactionWithClaims, context: TransactionContext) => Result | Promise<Result>,
    options: TransactionOptions & { readonly withPosition: boolean },
  ): Promise<Result | TransactionOutcome<Result>>;
  /**
   * Stores the commands of a callback all together or not at all, and gives what it returns. The callback runs again
   * after a conflict, so it must have no side effects.
   *
   * @example
   * ```ts
   * import type { AggregateDefinition, App } from "contrail-es";
   * declare const app: App;
   * declare const Account: AggregateDefinition;
   *
   * await app.transaction(async (tx) => {
   *   await tx.execute(Account, "acc-1", "withdraw", { amount: 10 });
   *   await tx.execute(Account, "acc-2", "deposit", { amount: 10 });
   * });
   * ```
   */
  transaction<Result>(
    callback: (transaction: TransactionWithClaims, context: TransactionContext) => Result | Promise<Result>,
    options?: TransactionOptions,
  ): Promise<Result>;
  /**
   * Runs an operation as one transaction. Pass `position` to a view as `after`, to read what it wrote.
   *
   * @example
   * ```ts
   * import type { App, OperationDefinition } from "contrail-es";
   * declare const app: App;
   * declare const Book: OperationDefinition;
   *
   * const options = { caller: { id: "ada" }, callerId: "ada", commandId: crypto.randomUUID() };
   * const { result, position } = await app.run(Book, { course: "c1" }, options);
   * ```
   */
  run<Input extends Schema, Result, CallerSchema extends Schema | undefined>(
    operation: OperationDefinition<string, Input, Result, CallerSchema>,
    input: NoInfer<InputOf<Input>>,
    ...options: RunArguments<CallerSchema>
  ): Promise<TransactionOutcome<Result>>;
  /**
   * Runs handlers on the log's events, in order, from a durable checkpoint. Any number of processes may run one name.
   *
   * @example
   * ```ts
   * import type { AggregateDefinition, App } from "contrail-es";
   * declare const app: App;
   * declare const Account: AggregateDefinition;
   *
   * await app.subscribe({
   *   name: "audit",
   *   from: [Account],
   *   on: { Deposited: (event) => console.log(event.aggregateId, event.data) },
   * });
   * ```
   */
  subscribe<const From extends readonly AggregateDefinition[]>(options: SubscribeOptions<From>): Promise<Subscription>;
  /**
   * Builds a projection's view, keeps it up to date and reads it. Any number of processes may run one projection.
   *
   * @example
   * ```ts
   * import type { App, ProjectionDefinition } from "contrail-es";
   * declare const app: App;
   * declare const Balances: ProjectionDefinition;
   *
   * const balances = await app.project(Balances);
   * console.log(await balances.get("acc-1"));
   * ```
   */
  project<Document, From extends readonly AggregateDefinition[], StorageTransaction = never>(
    projection: ProjectionDefinition<Document, From>,
    options?: ProjectOptions<NoInfer<From>, StorageTransaction>,
  ): Promise<View<Document>>;
  /**
   * A page of a named query. Its view must be running in this app.
   *
   * @example
   * ```ts
   * import type { App, QueryDefinition, Schema } from "contrail-es";
   * declare const app: App;
   * declare const OpenCourses: QueryDefinition<"openCourses", Schema, unknown, Schema<{ tenant: string }>>;
   *
   * const caller = { tenant: "acme" };
   * const { documents, cursor } = await app.query(OpenCourses, { teacher: "ada" }, { caller, limit: 20 });
   * ```
   */
  query<Input extends Schema, Value, CallerSchema extends Schema | undefined>(
    definition: QueryDefinition<string, Input, Value, CallerSchema>,
    input: NoInfer<InputOf<Input>>,
    ...options: QueryArguments<NamedQueryOptions, NoInfer<CallerSchema>>
  ): Promise<Page<Value>>;
  /**
   * The first page of a named query, and then that page again each time that what it selects changes, until the loop is
   * left or the view is stopped.
   *
   * @example
   * ```ts
   * import type { App, QueryDefinition, Schema } from "contrail-es";
   * declare const app: App;
   * declare const OpenCourses: QueryDefinition<"openCourses", Schema, unknown, Schema<{ tenant: string }>>;
   *
   * const caller = { tenant: "acme" };
   * for await (const { documents } of app.live(OpenCourses, { teacher: "ada" }, { caller })) console.log(documents);
   * ```
   */
  live<Input extends Schema, Value, CallerSchema extends Schema | undefined>(
    definition: QueryDefinition<string, Input, Value, CallerSchema>,
    input: NoInfer<InputOf<Input>>,
    ...options: QueryArguments<NamedLiveOptions, NoInfer<CallerSchema>>
  ): AsyncIterable<Page<Value>>;
  /**
   * Runs a workflow's instances and their timers. Any number of processes may run one workflow.
   *
   * @example
   * ```ts
   * import type { App, WorkflowDefinition } from "contrail-es";
   * declare const app: App;
   * declare const Checkout: WorkflowDefinition;
   *
   * const checkout = await app.workflow(Checkout, { partitions: 4 });
   * ```
   */
  workflow<
    State,
    From extends readonly AggregateDefinition[],
    Activities extends readonly ActivityDefinition[] = readonly ActivityDefinition[],
  >(
    definition: WorkflowDefinition<State, From, Activities>,
    options?: WorkflowOptions<NoInfer<From>, NoInfer<Activities>>,
  ): Promise<RunningWorkflow<State>>;
  /**
   * Runs a handler at the times of a cron expression. However many processes run one name, each occurrence is handled
   * at least once, in order, and by one process at a time.
   *
   * @example
   * ```ts
   * import type { AggregateDefinition, App } from "contrail-es";
   * declare const app: App;
   * declare const Account: AggregateDefinition;
   *
   * await app.schedule({ name: "fees", cron: "0 3 1 * *", timeZone: "Europe/Berlin", missed: "all" }, ({ id }) =>
   *   app.aggregate(Account).execute("acc-1", "withdraw", { amount: 5 }, { commandId: `${id}:acc-1` }),
   * );
   * ```
   */
  schedule(options: ScheduleOptions, handler: (occurrence: Occurrence) => unknown): Promise<Schedule>;
  /**
   * Destroys a person's key for good, so that their personal fields read as `Forgotten`. A view has forgotten them once
   * it has reached the `position`. If it throws, call it again.
   *
   * @example
   * ```ts
   * import type { App } from "contrail-es";
   * declare const app: App;
   *
   * const { position } = await app.forget("user-42");
   * ```
   */
  forget(subject: string, options?: WaitOptions): Promise<{ readonly position: Position }>;
  /**
   * Wraps every person's key with `masterKey`, and gives how many had another. `timeoutMs` bounds each step.
   *
   * @example
   * ```ts
   * import type { App } from "contrail-es";
   * declare const app: App;
   *
   * const { rewrapped } = await app.rotateMasterKey();
   * ```
   */
  rotateMasterKey(options?: WaitOptions): Promise<{ readonly rewrapped: number }>;
  /** Every subscription and view of the namespace, to inspect and steer without its code. */
  readonly subscriptions: Subscriptions;
  /**
   * The actors of one type, in this process. All handles for one name reach the same actors, and the options last given
   * apply to all. On a node that hosts the type, a call for an id that another node owns goes to that node.
   *
   * @example
   * ```ts
   * import type { ActorDefinition, App } from "contrail-es";
   * declare const app: App;
   * declare const Counter: ActorDefinition;
   *
   * const counters = app.actor(Counter, { idleMs: 30_000 });
   * console.log(await counters.ask("visits", "add", 1));
   * ```
   */
  actor<Definition extends ActorDefinition>(definition: Definition, options?: ActorOptions): Actors<Definition>;
  /** Messages between processes, delivered at most once. */
  readonly bus: Bus;
  /** Membership, routing by id, and leader election. */
  readonly cluster: Cluster;
  /**
   * Stops what runs here, turns new calls away, waits for those in flight, and lets go of everything. It is safe to call again.
   *
   * @example
   * ```ts
   * import type { App } from "contrail-es";
   * declare const app: App;
   *
   * process.once("SIGTERM", () => app.close({ timeoutMs: 5_000 }));
   * ```
   */
  close(options?: CloseOptions): Promise<void>;
}

// Neither of these is exported, so that the declarations of users' code spell them out.

/** The last argument of `app.run`, which may be left out if the operation needs no caller. */
type RunArguments<CallerSchema extends Schema | undefined> = CallerSchema extends Schema
  ? undefined extends InputOf<CallerSchema>
    ? [options?: RunOptions & { readonly caller?: InputOf<CallerSchema> }]
    : [options: RunOptions & { readonly caller: InputOf<CallerSchema> }]
  : [options?: RunOptions];

/** The last argument of `app.query` and `app.live`, which can be left out only if no caller is needed. */
type QueryArguments<Options, CallerSchema extends Schema | undefined> = CallerSchema extends Schema
  ? undefined extends InputOf<CallerSchema>
    ? [options?: Options & { readonly caller?: InputOf<CallerSchema> }]
    : [options: Options & { readonly caller: InputOf<CallerSchema> }]
  : [options?: Options];
