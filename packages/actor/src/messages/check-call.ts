import { currentCause, EVENT_LIMITS } from "@contrail-es/event";
import {
  ContrailError,
  checkName,
  checkOptions,
  DEADLOCK,
  formatValue,
  WAIT_OPTIONS,
  type WaitOptions,
} from "@contrail-es/runtime";
import type { SendMethod } from "../actors.js";
import type { ActorDefinition } from "../definition/actor-definition.js";
import { type CompiledMessage, compiledActorOf } from "../definition/define-actor.js";
import { actorName, chainEntryOf, waitsForCaller } from "./ask-chain.js";

/** Checks all of a call but its input, refuses an `ask` that would wait for itself, and gives the compiled message. */
export function checkActorCall(
  definition: ActorDefinition,
  method: SendMethod,
  id: string,
  messageName: string,
  options: WaitOptions,
): CompiledMessage {
  const { name, messages } = compiledActorOf(definition);
  checkName("The actor id", id, EVENT_LIMITS.aggregateIdBytes);
  checkOptions(method, options, WAIT_OPTIONS);
  const message = messages.get(messageName);
  if (!message) {
    const known = [...messages.keys()].join(", ");
    throw new ContrailError(
      "INVALID_INPUT",
      `${formatValue(name)} has no message ${formatValue(messageName)}. It takes: ${known}.`,
    );
  }
  // The actor's own writes are not fenced, so a sender that may write no more is stopped here.
  currentCause()?.checkWrite?.();
  if (method === "ask" && waitsForCaller(name, id)) {
    const path = [...(currentCause()?.asking ?? []), chainEntryOf(name, id)].join(" -> ");
    const advice = "Use tell, or ask from background work.";
    throw new ContrailError("INVALID_INPUT", `${actorName(name, id)} would wait for itself: ${path}. ${advice}`, {
      reason: DEADLOCK,
    });
  }
  return message;
}
