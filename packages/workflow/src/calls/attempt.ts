import { type Cause, causedBy } from "@contrail-es/event";
import {
  ContrailError,
  copy,
  currentTrace,
  flatten,
  type HandlerEffects,
  isContrailError,
  isTracing,
  sharedController,
  traced,
  underTrace,
  validate,
  withoutContext,
} from "@contrail-es/runtime";
import type { CompiledActivity } from "../definition/define-activity.js";
import type { CallInput, OpenCall } from "./call-records.js";

/** How an attempt ended. */
export type AttemptResult =
  | { readonly kind: "returned"; readonly output: unknown }
  | { readonly kind: "rejected"; readonly reason: string; readonly details: unknown; readonly hadNoEffect: boolean }
  | { readonly kind: "threw" | "invalid-output"; readonly error: unknown }
  | { readonly kind: "timeout" }
  /** The activity was not run, because its input is forgotten. */
  | { readonly kind: "forgotten" }
  /** This process had to stop it. */
  | { readonly kind: "interrupted"; readonly hasEnded: boolean };

/** One run of an activity in this process. The first result stands, and whatever comes after it is ignored. */
export class Attempt {
  /** Resolves once there is a `result`. */
  readonly ended: Promise<AttemptResult>;
  result: AttemptResult | undefined;
  /** The input, once it has been read. */
  input: CallInput | undefined;
  readonly #controller = sharedController();
  readonly #effects: HandlerEffects = { mayHaveStored: false };
  #resolve!: (result: AttemptResult) => void;
  #isInterrupted = false;

  /** `call` is as the step that recorded this attempt lists it. */
  constructor(
    private readonly activity: CompiledActivity,
    readonly call: OpenCall,
  ) {
    this.ended = new Promise((resolve) => {
      this.#resolve = resolve;
    });
  }

  /** Whatever the activity writes is recorded as following from `cause`. */
  start(readInput: (signal: AbortSignal) => Promise<CallInput>, cause: Cause): void {
    const trace = currentTrace();
    const run = (): Promise<AttemptResult> => underTrace(trace, () => this.#run(readInput));
    void withoutContext(() => causedBy({ ...cause, effects: this.#effects }, run)).then((result) => this.end(result));
  }

  end(result: AttemptResult): void {
    this.result ??= result;
    this.#resolve(this.result);
  }

  timeOut(): void {
    if (this.result) return;
    this.end({ kind: "timeout" });
    this.#abort("TIMEOUT", `The activity took longer than its timeoutMs of ${this.activity.timeoutMs}.`);
  }

  /** Asks the activity to give up. It may still succeed. */
  cancel(): void {
    this.#abort("ABORTED", "The workflow's instance was cancelled.");
  }

  /** As `cancel`, but an error from now on is not held against the call. */
  interrupt(): void {
    this.#isInterrupted = true;
    this.#abort("ABORTED", "This process no longer runs the workflow's instance.");
  }

  #abort(code: "TIMEOUT" | "ABORTED", message: string): void {
    if (!this.#controller.signal.aborted)
      withoutContext(() => this.#controller.abort(new ContrailError(code, message)));
  }

  async #run(readInput: (signal: AbortSignal) => Promise<CallInput>): Promise<AttemptResult> {
    const { signal } = this.#controller;
    let output: unknown;
    try {
      const input = await readInput(signal);
      this.input = input;
      if (input.isForgotten) return { kind: "forgotten" };
      signal.throwIfAborted();
      const { name, run } = this.activity;
      const context = { idempotencyKey: this.call.id, attempt: this.call.attempts, signal };
      const work = async (): Promise<unknown> => {
        const returned = await run(copy(input.value), context);
        if (isContrailError(returned, "REJECTED")) throw returned;
        return returned;
      };
      const attributes = { "contrail.activity": name, "contrail.attempt": context.attempt };
      output = await (isTracing() ? traced({ name: `activity ${name}`, attributes }, work) : work());
    } catch (error) {
      if (isContrailError(error, "REJECTED")) {
        // The rejection of a command that the activity sent says nothing of what the activity did before.
        const hadNoEffect = !this.#effects.mayHaveStored && !this.#effects.metRejection;
        return { kind: "rejected", reason: String(error.reason), details: error.details, hadNoEffect };
      }
      return this.#isInterrupted ? { kind: "interrupted", hasEnded: true } : { kind: "threw", error };
    }
    return this.#checked(output);
  }

  async #checked(output: unknown): Promise<AttemptResult> {
    const what = `The output of ${this.activity.name}`;
    try {
      const { value } = await validate(this.activity.output, output, () => what);
      flatten({ value }, () => what);
      return { kind: "returned", output: copy(value) };
    } catch (error) {
      return { kind: "invalid-output", error };
    }
  }
}
