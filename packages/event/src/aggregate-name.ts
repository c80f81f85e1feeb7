import { checkName, formatValue, LIMITS } from "@contrail-es/runtime";

/** Refuses an aggregate type that could not be stored. */
export function checkAggregateType(type: unknown): asserts type is string {
  checkName("The aggregate type", type, LIMITS.aggregateTypeBytes);
}

/** Refuses an aggregate id that could not be stored. */
export function checkAggregateId(id: unknown): asserts id is string {
  checkName("The aggregate id", id, LIMITS.aggregateIdBytes);
}

/** One string for an aggregate, to key maps by. */
export function aggregateKey(type: string, id: string): string {
  return `${type.length}:${type}${id}`;
}

/** An aggregate, as messages name it. */
export function aggregateName(type: string, id: string): string {
  return `${formatValue(type).slice(1, -1)} ${formatValue(id)}`;
}
