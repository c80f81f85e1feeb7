import type { Rejection } from "@contrail-es/aggregate";
import type { InputOf, OutputOf, Schema, WithLiterals } from "@contrail-es/runtime";

/** What one attempt at a call is told. */
export interface ActivityContext {
  /** A UUID that is the same for all attempts of one call. Pass it to the other service, so that it acts only once. */
  readonly idempotencyKey: string;
  /** Counts from 1. */
  readonly attempt: number;
  /** Aborts when the attempt times out, its instance is cancelled, or this process stops running the instance. */
  readonly signal: AbortSignal;
}

/** What `defineActivity` takes. */
export interface ActivitySpec<Name extends string, Input extends Schema, Output extends Schema> {
  /** Open calls are stored under it, and `onResult` and `onFailure` use it. */
  readonly name: Name;
  readonly input: Input;
  readonly output: Output;
  /** Does the work. A `reject(...)` that it throws or returns is final. Any other error leads to another attempt. */
  readonly run: (
    input: OutputOf<Input>,
    context: ActivityContext,
  ) => InputOf<Output> | Rejection | PromiseLike<InputOf<Output> | Rejection>;
  /** The most attempts for one call. Defaults to 5. */
  readonly attempts?: number | undefined;
  /** The pause between attempts, which doubles. Defaults to 1 second at first, and 1 minute at most. */
  readonly backoff?:
    | { readonly firstDelayMs?: number | undefined; readonly maxDelayMs?: number | undefined }
    | undefined;
  /** How long one attempt may take. Defaults to 30 seconds. */
  readonly timeoutMs?: number | undefined;
  /** The most attempts that one app runs at once. Defaults to 100. */
  readonly concurrency?: number | undefined;
}

/** An activity, as `defineActivity` returns it. Without type arguments it stands for any activity. */
export interface ActivityDefinition<
  Name extends string = string,
  Input extends Schema = Schema,
  Output extends Schema = Schema,
> {
  readonly name: Name;
  readonly input: Input;
  readonly output: Output;
}

/** Why a call has failed for good. */
export interface ActivityFailure {
  /**
   * - `rejected`: the activity gave a `reject(...)`.
   * - `failed`, `timeout`: its last attempt threw or was interrupted, or took too long.
   * - `cancelled`: the instance was cancelled before the call had a result.
   * - `invalid-output`: its result did not fit the schema, or could not be stored.
   * - `forgotten`: the person whom its input is about has been forgotten.
   */
  readonly kind: "rejected" | "failed" | "timeout" | "cancelled" | "invalid-output" | "forgotten";
  /** It is `false` only if the activity never ran, or ran once and rejected the call. */
  readonly mayHaveTakenEffect: boolean;
  readonly attempts: number;
  readonly message: string;
  /** What `reject` was given. */
  readonly reason?: string;
  readonly details?: unknown;
}

/** Tells `onResult` and `onFailure` which call they are hearing of. */
export interface AnsweredCall<Input = unknown> {
  /** What `call` returned. The activity got it as its `idempotencyKey`. */
  readonly callId: string;
  readonly input: Input;
}

/** Functions to run in place of some activities, by name. */
export type ActivityReplacements<Activity extends ActivityDefinition> = string extends Activity["name"]
  ? Readonly<Record<string, ((input: never, context: ActivityContext) => WithLiterals<unknown>) | undefined>>
  : {
      readonly [One in Activity as One["name"]]?: ActivitySpec<One["name"], One["input"], One["output"]>["run"];
    };
