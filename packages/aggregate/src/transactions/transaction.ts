import type { DecidedEvent, Position } from "@contrail-es/event";
import type { InputArguments, OutputOf } from "@contrail-es/runtime";
import type { ExecuteOptions, SaveOptions } from "../aggregates.js";
import type { AggregateDefinition, StateOf } from "../definition/types.js";

/** The options of `app.transaction`. `timeoutMs` bounds all of it, retries included. */
export interface TransactionOptions extends SaveOptions {
  /** How often the callback runs again after a conflict, before that fails the transaction. Defaults to 50. */
  readonly maxRetries?: number | undefined;
}

/** What `app.transaction` gives with `withPosition`. */
export interface TransactionOutcome<Result> {
  /** What the callback returned. */
  readonly result: Result;
  /**
   * Where the transaction ends in the log. Pass it as `after` to read its writes. A repeat gives the same position. If
   * the transaction stored nothing, this is the position of the latest event in the aggregates that it read.
   */
  readonly position: Position;
}

/** The second argument of a transaction's callback. A repeat of a stored transaction gets what the first one got. */
export interface TransactionContext {
  /** The time at which this run of the callback began, by the app's clock. */
  readonly now: Date;
  /** Gives the next UUID of a sequence, which is the same in every run of a transaction with this `commandId`. */
  readonly newId: () => string;
}

/** What a command in a transaction will have done, once that is stored. */
export interface PendingOutcome<Definition extends AggregateDefinition> {
  /** The state right after the command. */
  readonly state: StateOf<Definition>;
  readonly version: number;
  /** The events that the command caused. They have no positions, since they are not stored yet. */
  readonly events: readonly {
    [Type in keyof Definition["events"] & string]: DecidedEvent<
      Type,
      OutputOf<Definition["events"][Type]>,
      Definition["name"]
    >;
  }[keyof Definition["events"] & string][];
}

/** Commands that are stored together or not at all. Await each call. If a call fails, the transaction fails. */
export interface Transaction {
  /**
   * Decides a command on the aggregate as this transaction has left it so far.
   *
   * @example
   * ```ts
   * import type { AggregateDefinition, App } from "contrail-es";
   * import type { z } from "zod";
   *
   * type Amount = z.ZodObject<{ amount: z.ZodNumber }>;
   * declare const Account: AggregateDefinition<"account", { balance: number }, { Deposited: Amount }, { deposit: Amount }>;
   * declare const app: App;
   *
   * await app.transaction(async (tx) => {
   *   await tx.execute(Account, "ada", "deposit", { amount: 5 });
   *   await tx.execute(Account, "bob", "deposit", { amount: 5 });
   * });
   * ```
   */
  execute<Definition extends AggregateDefinition, Command extends keyof Definition["commands"] & string>(
    definition: Definition,
    id: string,
    command: Command,
    ...rest: InputArguments<
      Definition["commands"][Command],
      [options?: Pick<ExecuteOptions, "expectedVersion" | "metadata">]
    >
  ): Promise<PendingOutcome<Definition>>;
  /**
   * An aggregate as this transaction has left it so far. If another writer changes it before the transaction is stored,
   * the callback runs again. Before nats-server 2.14.4, a change at the last moment can go unnoticed.
   *
   * @example
   * ```ts
   * import type { AggregateDefinition, App } from "contrail-es";
   * import type { z } from "zod";
   *
   * type Amount = z.ZodObject<{ amount: z.ZodNumber }>;
   * declare const Account: AggregateDefinition<"account", { balance: number }, { Deposited: Amount }, { deposit: Amount }>;
   * declare const app: App;
   *
   * await app.transaction(async (tx) => {
   *   const { state } = await tx.load(Account, "ada");
   *   await tx.execute(Account, "ada", "deposit", { amount: state.balance * 0.01 });
   * });
   * ```
   */
  load<Definition extends AggregateDefinition>(
    definition: Definition,
    id: string,
  ): Promise<{ readonly state: StateOf<Definition>; readonly version: number }>;
}

/**
 * What the callback of a transaction gets: commands, and claims on values that must be unique. Claims need the app's
 * `encryption` option. Kinds and values are compared exactly, so normalize a value first.
 */
export interface TransactionWithClaims extends Transaction {
  /**
   * Makes `owner` the only owner of a value, until they release it or are forgotten. If another owner has it, the
   * transaction is `REJECTED` with the reason `"taken"`. If this owner has it already, nothing changes.
   *
   * @example
   * ```ts
   * import type { App } from "contrail-es";
   * declare const app: App;
   *
   * await app.transaction((tx) => tx.claim("email", "ada@example.com", "user-1"));
   * ```
   */
  claim(kind: string, value: string, owner: string): Promise<void>;
  /**
   * Frees a value if `owner` has it, and says whether they did. A value that is free or another's stays as it is.
   *
   * @example
   * ```ts
   * import type { App } from "contrail-es";
   * declare const app: App;
   *
   * await app.transaction(async (tx) => {
   *   await tx.release("email", "ada@example.com", "user-1");
   *   await tx.claim("email", "ada@example.org", "user-1");
   * });
   * ```
   */
  release(kind: string, value: string, owner: string): Promise<boolean>;
  /**
   * The owner of a value as this transaction has left it so far, or `undefined` if the value is free.
   *
   * @example
   * ```ts
   * import type { App } from "contrail-es";
   * declare const app: App;
   *
   * const userId = await app.transaction((tx) => tx.ownerOf("email", "ada@example.com"));
   * ```
   */
  ownerOf(kind: string, value: string): Promise<string | undefined>;
}
