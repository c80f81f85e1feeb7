import type { TransactionWithClaims } from "@contrail-es/aggregate";
import type { InputOf, OutputOf, Schema, Schemas } from "@contrail-es/runtime";
import type { Caller } from "../caller.js";

/** What an operation's `run` gets beside its input. */
export interface OperationContext<Who = unknown> {
  /** Who asks, as the operation's `caller` schema gave it. */
  readonly caller: Who;
}

/** What `defineOperation` takes. */
export interface OperationSpec<
  Name extends string,
  Input extends Schema,
  Result,
  CallerSchema extends Schema | undefined,
  Rejections extends Schemas,
> {
  /** Names the operation in its URL, and is part of its idempotency keys. */
  readonly name: Name;
  readonly input: Input;
  /** Who may run it. Without it, `run` gets no caller. */
  readonly caller?: CallerSchema;
  /** The reasons for which `run` may reject, each with the schema of its details. */
  readonly rejections?: Rejections;
  /** The callback of a transaction. It runs again after a conflict and for a repeat, so it must have no side effects. */
  readonly run: (
    transaction: TransactionWithClaims,
    input: OutputOf<Input>,
    context: OperationContext<Caller<CallerSchema>>,
  ) => Result | Promise<Result>;
}

/** An operation, as `defineOperation` returns it. `Rejected` is the union of its declared rejections. */
export interface OperationDefinition<
  Name extends string = string,
  Input extends Schema = Schema,
  Result = unknown,
  CallerSchema extends Schema | undefined = Schema | undefined,
  Rejected = { readonly reason: string; readonly details: unknown },
> {
  readonly name: Name;
  readonly input: Input;
  readonly caller: CallerSchema;
  /** Only for the compiler, which infers a client's types from it. It is absent at run time. */
  readonly "~types"?: { readonly input: InputOf<Input>; readonly result: Result; readonly rejection: Rejected };
}
