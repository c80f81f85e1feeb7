import type { Rejecting, TransactionContext, TransactionOptions, TransactionWithClaims } from "@contrail-es/aggregate";
import type { InputOf, OutputOf, Schema, Schemas } from "@contrail-es/runtime";
import type { Caller } from "../caller.js";

/** What an operation's `run` gets beside its input. */
export interface OperationContext<Who = unknown> extends TransactionContext {
  /** Who asks, as the operation's `caller` schema gave it. */
  readonly caller: Who;
}

/** What `defineOperation` takes. */
export interface OperationSpec<
  Name extends string,
  Input extends Schema,
  Result,
  CallerSchema extends Schema | undefined,
  Rejections extends Schemas = Schemas,
  From extends Rejecting = never,
> {
  /** Names the operation in its URL, and is part of its idempotency keys. */
  readonly name: Name;
  readonly input: Input;
  /** Who may run it. Without it, `run` gets no caller. */
  readonly caller?: CallerSchema;
  /** The reasons for which `run` may reject, each with the schema of its details. */
  readonly rejections?: Rejections;
  /** Aggregates that it runs. Their `rejections` count as declared by the operation too, for its callers. */
  readonly rejectionsFrom?: readonly From[];
  /** The callback of a transaction. It runs again after a conflict and for a repeat, so it must have no side effects. */
  readonly run: (
    transaction: TransactionWithClaims,
    input: OutputOf<Input>,
    context: OperationContext<Caller<CallerSchema>>,
  ) => Result | Promise<Result>;
}

/**
 * An operation, as `defineOperation` returns it. `Rejections` has its own and those of `rejectionsFrom`, and `Rejected`
 * is their union. Were one computed from the other here, no operation would be assignable to `OperationDefinition`.
 */
export interface OperationDefinition<
  Name extends string = string,
  Input extends Schema = Schema,
  Result = unknown,
  CallerSchema extends Schema | undefined = Schema | undefined,
  Rejections extends Schemas = Schemas,
  Rejected = { readonly reason: string; readonly details: unknown },
> extends Rejecting<Rejections> {
  readonly name: Name;
  readonly input: Input;
  readonly caller: CallerSchema;
  /** Only for the compiler, which infers a client's types from it. It is absent at run time. */
  readonly "~types"?: {
    readonly input: InputOf<Input>;
    readonly result: Result;
    readonly rejection: Rejected;
  };
}

/** The options of `app.run`. `timeoutMs` bounds all of it, validation and retries included. */
export interface RunOptions extends TransactionOptions {
  /** Who asks. It must fit the operation's `caller` schema. */
  readonly caller?: unknown;
  /** Tells this caller from every other, in all tenants. An operation with a caller needs it beside a `commandId`. */
  readonly callerId?: string | undefined;
  /** Makes the call safe to repeat. It belongs to this operation and `callerId`, and a repeat must have the same input. */
  readonly commandId?: string | undefined;
}
