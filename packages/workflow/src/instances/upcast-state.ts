import { aggregateName } from "@contrail-es/event";
import { ContrailError } from "@contrail-es/runtime";
import { checkReturned, HandlerFault } from "@contrail-es/subscription";
import type { CompiledWorkflow } from "../definition/define-workflow.js";
import type { Step } from "./step.js";

/** What a step says of the form of a state that this definition has made. */
export function stateVersionOf({ upcast }: CompiledWorkflow): Pick<Step, "stateVersion"> {
  return upcast.length > 0 ? { stateVersion: upcast.length + 1 } : {};
}

/** A stored step, with its state in today's form. */
export function upcastStep(workflow: CompiledWorkflow, key: string, step: Step): Step {
  const { name, upcast } = workflow;
  const { stateVersion = 1 } = step;
  if (stateVersion === upcast.length + 1) return step;
  if (stateVersion > upcast.length + 1) {
    const message = `The state of ${aggregateName(name, key)} has version ${stateVersion}, but this definition's upcast only reaches ${upcast.length + 1}. Deploy the newer definition.`;
    throw new ContrailError("UNSUPPORTED_FORMAT", message);
  }
  if (step.stateAt !== undefined) return step;
  let { state } = step;
  for (let index = stateVersion - 1; index < upcast.length; index++) {
    try {
      state = upcast[index]?.(state);
      checkReturned(state, () => `upcast[${index}] of ${name}`, "the state in its next form, at once");
    } catch (error) {
      throw new HandlerFault(error);
    }
  }
  return { ...step, state, ...stateVersionOf(workflow) };
}
