import { ContrailError, type Wait } from "@contrail-es/runtime";
import type { CompiledWorkflow } from "../definition/define-workflow.js";
import type { Answer } from "../instances/decide-step.js";
import type { Step } from "../instances/step.js";
import type { CallInput, CallLink, StoredOutcome } from "./call-records.js";
import { type CallValues, forgottenValue } from "./call-values.js";

/** Reads the inputs and outcomes of one instance's calls from its steps, and decrypts them. */
export class CallReader {
  constructor(
    private readonly workflow: CompiledWorkflow,
    private readonly values: CallValues,
    private readonly stepAt: (version: number, wait: Wait) => Promise<Step>,
  ) {}

  /** An input that was read `before` is only decrypted again, since its subject may have been forgotten meanwhile. */
  async input(call: CallLink, wait: Wait, before?: CallInput): Promise<CallInput> {
    const { stored, metadata } = before ?? (await this.#issued(call, wait));
    const opened = await this.values.open(stored, call.id, "input", wait);
    const value = opened ? opened.value : forgottenValue(this.workflow.activities.get(call.activity)?.input);
    return { value, isForgotten: !opened, stored, metadata };
  }

  /** `outcome` is that of the step which answers the call, if it has one. */
  async answer(call: CallLink, outcome: StoredOutcome | undefined, wait: Wait, known?: CallInput): Promise<Answer> {
    const stored = call.outcomeAt === undefined ? outcome : (await this.stepAt(call.outcomeAt, wait)).outcome;
    if (!stored) throw this.#missing("outcome", call);
    const { id: callId, activity } = call;
    const opened = await this.values.openOutcome(stored, callId, this.workflow.activities.get(activity)?.output, wait);
    // The input is read last, so that it counts as forgotten whenever the outcome does.
    const { value: input, isForgotten } = await this.input(call, wait, known);
    return { callId, activity, input, outcome: opened, isForgotten };
  }

  async #issued(call: CallLink, wait: Wait): Promise<Pick<CallInput, "stored" | "metadata">> {
    const { issued, metadata } = await this.stepAt(call.issuedAt, wait);
    const stored = issued?.find(({ id }) => id === call.id)?.input;
    if (!stored) throw this.#missing("input", call);
    return { stored, metadata };
  }

  #missing(what: string, { id }: CallLink): ContrailError {
    return new ContrailError(
      "CORRUPT_HISTORY",
      `The ${what} of call ${id} of ${this.workflow.name} is not in its step.`,
    );
  }
}
