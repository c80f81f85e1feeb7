import { personalFieldsOf } from "@contrail-es/aggregate";
import { ContrailError, flatten, type Valid, validate, type Wait } from "@contrail-es/runtime";
import { HandlerFault, type WatchCall } from "@contrail-es/subscription";
import type { CompiledActivity } from "../definition/define-activity.js";
import type { CompiledWorkflow } from "../definition/define-workflow.js";
import type { DecidedCall } from "../instances/decide-step.js";
import type { IssuedCall } from "./call-records.js";
import { type CallValues, holdsForgotten } from "./call-values.js";

/** What the calls of one step are checked against. */
export interface IssueOptions {
  readonly workflow: CompiledWorkflow;
  readonly values: CallValues;
  readonly watch: WatchCall;
  /** The instance has met personal data. */
  readonly isPersonal: boolean;
  /** The handler may have worked with an outcome that is now forgotten. */
  readonly lacksForgotten: boolean;
}

/**
 * The calls of a step as they are stored. The input is what the schema makes of it, so that a default is the same at
 * every attempt. An input that is invalid for want of forgotten data makes its call fail, not its handler: that would
 * block the partition for ever.
 */
export async function issueCalls(
  options: IssueOptions,
  calls: readonly DecidedCall[],
  wait: Wait,
): Promise<IssuedCall[]> {
  const inputs: (Valid | undefined)[] = [];
  try {
    for (const call of calls) inputs.push(await checkedInput(options, call));
  } catch (error) {
    throw new HandlerFault(
      error,
      calls.some(({ subject }) => subject !== undefined),
    );
  }
  return Promise.all(
    calls.map(async ({ id, activity, subject }, index): Promise<IssuedCall> => {
      const valid = inputs[index];
      const input = valid
        ? await options.values.sealInput(id, valid.value, subject, wait)
        : { forgotten: true as const };
      return { id, activity, input };
    }),
  );
}

async function checkedInput(
  options: IssueOptions,
  { activity, input, subject }: DecidedCall,
): Promise<Valid | undefined> {
  const { workflow, values, watch, isPersonal, lacksForgotten } = options;
  const schemas = workflow.activities.get(activity) as CompiledActivity;
  if (subject !== undefined) values.checkCanSeal();
  else if (isPersonal || [schemas.input, schemas.output].some((schema) => personalFieldsOf(schema).length > 0)) {
    const why = isPersonal ? "The instance has met personal data" : "Its schema has personal fields";
    const message = `The call of ${workflow.name} to ${activity} needs a subject. ${why}, so write call(activity, input, { subject }).`;
    throw new ContrailError("MISCONFIGURED", message);
  }
  const what = (): string => `The input of ${activity}`;
  let valid: Valid;
  try {
    valid = await watch(
      validate(schemas.input, input, what, subject !== undefined),
      `The schema of ${activity}, for a call`,
    );
  } catch (error) {
    if (lacksForgotten || holdsForgotten(input)) return undefined;
    throw error;
  }
  flatten({ value: valid.value }, what);
  return valid;
}
