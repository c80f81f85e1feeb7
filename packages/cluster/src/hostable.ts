import { isActorDefinition } from "@contrail-es/actor";
import { compiledAggregateOf } from "@contrail-es/aggregate";
import type { HostableKind } from "./membership/membership.js";

/** Tells an actor from an aggregate, and refuses what is neither. */
export function kindOf(definition: unknown): HostableKind {
  if (isActorDefinition(definition)) return "actors";
  compiledAggregateOf(definition);
  return "aggregates";
}
