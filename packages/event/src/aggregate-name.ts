import { checkName, formatValue } from "@contrail-es/runtime";
import { EVENT_LIMITS } from "./limits.js";

/** Refuses an aggregate type that could not be stored. */
export function checkAggregateType(type: unknown): asserts type is string {
  checkName("The aggregate type", type, EVENT_LIMITS.aggregateTypeBytes);
}

/** Refuses an aggregate id that could not be stored. */
export function checkAggregateId(id: unknown): asserts id is string {
  checkName("The aggregate id", id, EVENT_LIMITS.aggregateIdBytes);
}

/** One string for an aggregate, to key maps by. */
export function aggregateKey(type: string, id: string): string {
  return `${type.length}:${type}${id}`;
}

/** An aggregate, as messages name it. */
export function aggregateName(type: string, id: string): string {
  return `${formatValue(type).slice(1, -1)} ${formatValue(id)}`;
}

/** The attributes that say which aggregate a span is about. */
export function aggregateAttributes(type: string, id: string): Record<string, string> {
  return { "contrail.aggregate.type": type, "contrail.aggregate.id": id };
}
