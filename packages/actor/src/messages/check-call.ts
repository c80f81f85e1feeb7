import { currentCause, DEADLOCK } from "@contrail-es/event";
import {
  ContrailError,
  checkName,
  checkOptions,
  formatValue,
  LIMITS,
  WAIT_OPTIONS,
  type WaitOptions,
} from "@contrail-es/runtime";
import type { Action } from "../actors.js";
import type { ActorDefinition } from "../definition/actor-definition.js";
import { type MessageRule, rulesOf } from "../definition/define-actor.js";
import { actorName, linkOf, waitsForCaller } from "./ask-chain.js";

/** Checks all of a call but its input, refuses an `ask` that would wait for itself, and gives the message's rule. */
export function checkActorCall(
  definition: ActorDefinition,
  action: Action,
  id: string,
  message: string,
  options: WaitOptions,
): MessageRule {
  const { name, messages } = rulesOf(definition);
  checkName("The actor id", id, LIMITS.aggregateIdBytes);
  checkOptions(action, options, WAIT_OPTIONS);
  const rule = messages.get(message);
  if (!rule) {
    const known = [...messages.keys()].join(", ");
    throw new ContrailError(
      "INVALID_INPUT",
      `${formatValue(name)} has no message ${formatValue(message)}. It takes: ${known}.`,
    );
  }
  if (action === "ask" && waitsForCaller(name, id)) {
    const path = [...(currentCause()?.asking ?? []), linkOf(name, id)].join(" -> ");
    const advice = "Use tell, or ask from background work.";
    throw new ContrailError("INVALID_INPUT", `${actorName(name, id)} would wait for itself: ${path}. ${advice}`, {
      reason: DEADLOCK,
    });
  }
  return rule;
}
