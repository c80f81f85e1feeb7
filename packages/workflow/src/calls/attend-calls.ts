/** Records what has become of an instance's calls, delivers their outcomes, and starts the attempts that are due. */
import { aggregateName } from "@contrail-es/event";
import { backoffMs, type Clock, ContrailError, type Logger, type Wait } from "@contrail-es/runtime";
import { HandlerFault, redactError, truncateMessage } from "@contrail-es/subscription";
import type { ActivityFailure } from "../definition/activity-definition.js";
import type { CompiledWorkflow } from "../definition/define-workflow.js";
import { faultOf } from "../instances/fault-of.js";
import type { InstanceRunner } from "../instances/instance-runner.js";
import { isStorable } from "../instances/is-storable.js";
import type { AttemptResult } from "./attempt.js";
import type { AttemptPool, BoundActivity } from "./attempt-pool.js";
import type { CallInput, OpenCall, Outcome } from "./call-records.js";
import { type CallValues, FORGOTTEN_MESSAGE } from "./call-values.js";
import { afterFailure, afterInterruption, dueTime, failureOf, isSpent } from "./open-calls.js";

const NO_ROOM_MESSAGE = "The message is too large to be stored beside the state.";

/** What attending to calls takes, besides the instance. */
export interface CallContext {
  readonly workflow: CompiledWorkflow;
  readonly activities: ReadonlyMap<string, BoundActivity>;
  readonly attempts: AttemptPool;
  readonly values: CallValues;
  readonly clock: Clock;
  readonly logger: Logger;
}

/** A handler that fails on one outcome does not keep the other calls from going on. Its fault is thrown at the end. */
export async function attendCalls(context: CallContext, runner: InstanceRunner, wait: Wait): Promise<void> {
  let fault: HandlerFault | undefined;
  for (const { id } of runner.instance.step.calls ?? []) {
    await runner.sendCommands();
    const call = runner.instance.step.calls?.find((open) => open.id === id);
    const failed = call && (await faultOf(new CallAttendant(context, runner, call, wait).attend()));
    fault ??= failed;
  }
  await runner.sendCommands();
  await runner.startDueCalls();
  if (fault) throw fault;
}

/** Takes the next step for one call, if it has one. */
class CallAttendant {
  readonly #name: string;

  constructor(
    private readonly context: CallContext,
    private readonly runner: InstanceRunner,
    private readonly call: OpenCall,
    private readonly wait: Wait,
  ) {
    this.#name = `The call of ${aggregateName(context.workflow.name, runner.instance.key)} to ${call.activity}`;
  }

  async attend(): Promise<void> {
    const { context, runner, call, wait } = this;
    const activity = context.activities.get(call.activity);
    if (!activity) {
      const message = `${this.#name} is open, but its "activities" no longer lists that. Put it back.`;
      throw new HandlerFault(new ContrailError("MISCONFIGURED", message));
    }
    if (call.outcomeAt !== undefined) return runner.handleOutcome(call, await runner.calls.input(call, wait));
    const attempt = context.attempts.attemptAt(runner.instance.key, call);
    if (attempt?.result)
      return this.#record(activity, attempt.result, await runner.calls.input(call, wait, attempt.input));
    if (attempt || !isSpent(call, activity.attempts) || dueTime(call, activity.attempts) > context.clock.now()) return;
    const failure = call.cancelled
      ? failureOf(call, "cancelled", "The instance was cancelled.")
      : failureOf(call, "failed", "The process that ran the last attempt ended without recording how it went.");
    return this.#finish({ failure }, await runner.calls.input(call, wait));
  }

  async #record(activity: BoundActivity, result: AttemptResult, input: CallInput): Promise<void> {
    const { context, runner, call, wait } = this;
    switch (result.kind) {
      case "returned":
        return this.#finish({ output: result.output }, input);
      case "forgotten":
        return this.#finish({ failure: failureOf(call, "forgotten", FORGOTTEN_MESSAGE, 1) }, input);
      case "invalid-output":
        return this.#finish({ failure: failureOf(call, "invalid-output", textOf(result.error)) }, input);
      case "rejected": {
        const { reason, details, hadNoEffect } = result;
        const failure = failureOf(call, "rejected", `The call was rejected: ${reason}`, hadNoEffect ? 1 : 0);
        return this.#finish({ failure: { ...failure, reason, ...(isStorable(details) && { details }) } }, input);
      }
      case "interrupted":
        return runner.note({ type: "AttemptInterrupted", call: call.id }, afterInterruption(call, result.hasEnded));
    }
    const message = result.kind === "timeout" ? `It took longer than ${activity.timeoutMs} ms.` : textOf(result.error);
    if (isSpent(call, activity.attempts)) {
      const kind = call.cancelled ? "cancelled" : result.kind === "timeout" ? "timeout" : "failed";
      return this.#finish({ failure: failureOf(call, kind, message) }, input);
    }
    const retryAt = context.clock.now() + Math.ceil(backoffMs(activity.backoff, call.attempts));
    const error = await context.values.sealLike(input.stored, call.id, "error", message, wait);
    const [note, changed] = [{ type: "AttemptFailed", call: call.id } as const, afterFailure(call, retryAt)];
    // Beside a large state there may be no room for the message.
    if (await faultOf(runner.note({ ...note, error }, changed))) await runner.note(note, changed);
    const shown = result.kind === "threw" && "key" in input.stored ? textOf(redactError(result.error)) : message;
    context.logger.warn(`${this.#name} failed (attempt ${call.attempts}), and is retried: ${shown}`, this.#facts);
  }

  /** Mostly one step holds the outcome and what its handler decided. If that fails, the outcome is stored by itself. */
  async #finish(outcome: Outcome, input: CallInput): Promise<void> {
    const { context, runner, call, wait } = this;
    const stored = await context.values.sealOutcome(input.stored, call.id, outcome, wait);
    const fault = await faultOf(runner.handleOutcome(call, input, stored));
    if (fault) {
      const { deadline: _, ...ended } = call;
      const changed = { ...ended, outcomeAt: runner.instance.head.version + 1 };
      const tooLarge = await faultOf(runner.note({ type: "OutcomeStored", call: call.id }, changed, stored));
      const smaller = tooLarge && smallerOutcome(call, outcome);
      if (smaller) return this.#finish(smaller, input);
      if (tooLarge) throw tooLarge;
      // Without the outcome in it, the handler's step may fit.
      await runner.handleOutcome(changed, input);
    }
    if ("failure" in outcome) this.#log(outcome.failure, input);
  }

  #log({ kind, message }: ActivityFailure, input: CallInput): void {
    const { workflow, logger } = this.context;
    const text = `${this.#name} has failed for good (${kind})${"key" in input.stored ? "." : `: ${message}`}`;
    if (kind === "cancelled") logger.debug(text, this.#facts);
    else if (!workflow.onFailure.has(this.call.activity)) logger.error(`${text} It has no onFailure.`, this.#facts);
    else logger[kind === "rejected" ? "debug" : "warn"](text, this.#facts);
  }

  get #facts(): Record<string, unknown> {
    return { subscription: this.context.workflow.name, key: this.runner.instance.key, callId: this.call.id };
  }
}

/** What to store in place of an outcome that fits in no commit. */
function smallerOutcome(call: OpenCall, outcome: Outcome): Outcome | undefined {
  if ("output" in outcome)
    return { failure: failureOf(call, "invalid-output", "The output is too large to be stored in one commit.") };
  const { details, ...failure } = outcome.failure;
  if (details !== undefined) return { failure };
  return failure.message === NO_ROOM_MESSAGE ? undefined : { failure: { ...failure, message: NO_ROOM_MESSAGE } };
}

/** A message may have been cut in the middle of a character. */
function textOf(error: unknown): string {
  return truncateMessage(error).replace(/\p{Surrogate}/gu, "\uFFFD");
}
