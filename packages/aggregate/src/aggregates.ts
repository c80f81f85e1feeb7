import type { Origin } from "@contrail-es/event";
import type { InputArguments, WaitOptions } from "@contrail-es/runtime";
import type { ReadOptions } from "@contrail-es/store";
import type { AggregateDefinition, EventOf, StateOf } from "./definition/types.js";
import type { Outcome } from "./outcome.js";

/** The options of `save`. */
export interface SaveOptions extends Origin, WaitOptions {
  /** Makes the write safe to repeat: a second one with this id stores nothing, and answers as the first did. */
  readonly commandId?: string | undefined;
}

/** The options of `execute`. */
export interface ExecuteOptions extends SaveOptions {
  /** Fails with `VERSION_CONFLICT` unless the aggregate is at this version. 0 means that it must not exist. */
  readonly expectedVersion?: number | "any" | undefined;
}

/** The options of `load` and `fold`. Give `version` or `at`, or neither for the present. */
export interface LoadOptions extends WaitOptions {
  /** Stops at this version, or at the last if there are fewer. */
  readonly version?: number | undefined;
  /** Stops before the first event whose `time` is later than this. */
  readonly at?: Date | undefined;
}

/** A loaded aggregate: read its state, `raise` events on it, then `save` it. */
export interface Loaded<Definition extends AggregateDefinition> {
  /** The state, with the events raised so far applied. */
  readonly state: StateOf<Definition>;
  /** The stored version, which `save` expects to find in the log, and updates when it succeeds. */
  readonly version: number;
  /**
   * Validates an event, applies it to `state` and holds it for `save`. If the event's schema is asynchronous it gives
   * a promise, and `state` changes when that resolves.
   *
   * @example
   * ```ts
   * import type { AggregateDefinition, Aggregates } from "contrail-es";
   * import type { z } from "zod";
   *
   * type Amount = z.ZodObject<{ amount: z.ZodNumber }>;
   * type Account = AggregateDefinition<"account", { balance: number }, { Deposited: Amount }, { deposit: Amount }>;
   * declare const accounts: Aggregates<Account>;
   *
   * const account = await accounts.load("ada");
   * account.raise("Deposited", { amount: 10 });
   * await accounts.save(account);
   * ```
   */
  raise<Type extends keyof Definition["events"] & string>(
    type: Type,
    ...data: InputArguments<Definition["events"][Type]>
  ): Promise<void> | undefined;
}

/** The outcome of a command on this aggregate. */
export type OutcomeOf<Definition extends AggregateDefinition> = Outcome<StateOf<Definition>, EventOf<Definition>>;

/** All the aggregates of one type, by id. */
export interface Aggregates<Definition extends AggregateDefinition> {
  /**
   * Runs a command, and resolves once its events are stored. Commands for one id run in the order of the calls.
   *
   * @example
   * ```ts
   * import type { AggregateDefinition, Aggregates } from "contrail-es";
   * import type { z } from "zod";
   *
   * type Amount = z.ZodObject<{ amount: z.ZodNumber }>;
   * type Account = AggregateDefinition<"account", { balance: number }, { Deposited: Amount }, { deposit: Amount }>;
   * declare const accounts: Aggregates<Account>;
   *
   * const { state, version } = await accounts.execute("ada", "deposit", { amount: 10 }, { commandId: "payment-1" });
   * console.log(state.balance, version);
   * ```
   */
  execute<Command extends keyof Definition["commands"] & string>(
    id: string,
    command: Command,
    ...rest: InputArguments<Definition["commands"][Command], [options?: ExecuteOptions]>
  ): Promise<OutcomeOf<Definition>>;
  /**
   * The aggregate now, or in the past. One that does not exist has its initial state and version 0.
   *
   * @example
   * ```ts
   * import type { AggregateDefinition, Aggregates } from "contrail-es";
   * import type { z } from "zod";
   *
   * type Amount = z.ZodObject<{ amount: z.ZodNumber }>;
   * type Account = AggregateDefinition<"account", { balance: number }, { Deposited: Amount }, { deposit: Amount }>;
   * declare const accounts: Aggregates<Account>;
   *
   * const now = await accounts.load("ada");
   * const earlier = await accounts.load("ada", { version: 3 });
   * console.log(now.state.balance - earlier.state.balance);
   * ```
   */
  load(id: string, options?: LoadOptions): Promise<Loaded<Definition>>;
  /**
   * Stores the events raised on `loaded`. Fails with `VERSION_CONFLICT` if the aggregate has moved on since.
   *
   * @example
   * ```ts
   * import type { AggregateDefinition, Aggregates } from "contrail-es";
   * import type { z } from "zod";
   *
   * type Amount = z.ZodObject<{ amount: z.ZodNumber }>;
   * type Account = AggregateDefinition<"account", { balance: number }, { Deposited: Amount }, { deposit: Amount }>;
   * declare const accounts: Aggregates<Account>;
   *
   * const account = await accounts.load("ada");
   * account.raise("Deposited", { amount: 10 });
   * const { version } = await accounts.save(account);
   * console.log(version);
   * ```
   */
  save(loaded: Loaded<Definition>, options?: SaveOptions): Promise<OutcomeOf<Definition>>;
  /**
   * The aggregate's events, typed and upcast. An event of a retired type comes as its parts.
   *
   * @example
   * ```ts
   * import type { AggregateDefinition, Aggregates } from "contrail-es";
   * import type { z } from "zod";
   *
   * type Amount = z.ZodObject<{ amount: z.ZodNumber }>;
   * type Account = AggregateDefinition<"account", { balance: number }, { Deposited: Amount }, { deposit: Amount }>;
   * declare const accounts: Aggregates<Account>;
   *
   * for await (const event of accounts.read("ada", { fromVersion: 2 })) console.log(event.type, event.data.amount);
   * ```
   */
  read(id: string, options?: ReadOptions): AsyncIterable<EventOf<Definition>>;
  /**
   * Folds the aggregate's events into any other shape, as `reduce` does. Nothing is stored.
   *
   * @example
   * ```ts
   * import type { AggregateDefinition, Aggregates } from "contrail-es";
   * import type { z } from "zod";
   *
   * type Amount = z.ZodObject<{ amount: z.ZodNumber }>;
   * type Account = AggregateDefinition<"account", { balance: number }, { Deposited: Amount }, { deposit: Amount }>;
   * declare const accounts: Aggregates<Account>;
   *
   * const largest = await accounts.fold("ada", 0, (most, event) => Math.max(most, event.data.amount));
   * console.log(largest);
   * ```
   */
  fold<Result>(
    id: string,
    initial: Result,
    step: (result: Result, event: EventOf<Definition>) => Result,
    options?: LoadOptions,
  ): Promise<Result>;
}
