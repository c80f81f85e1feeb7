import { checkAggregateType } from "@contrail-es/event";
import { invalidInput } from "@contrail-es/runtime";

/**
 * Records, under its command id, that a transaction was stored. Ids that begin `contrail:claim:` hold claims, and those
 * that begin `contrail:schedule` hold schedules.
 */
export const TRANSACTION_TYPE = "$transaction";

/** Announces each key that was destroyed. There is one such aggregate. */
export const FORGOTTEN = { aggregateType: "$forgotten", aggregateId: "keys" } as const;

/** Whether commits of this type are only Contrail's bookkeeping, which reads of the whole log leave out. */
export function isInternalType(type: string): boolean {
  return type === TRANSACTION_TYPE || type === FORGOTTEN.aggregateType;
}

/** Refuses an aggregate type that users may not write to. */
export function checkWritableType(type: unknown): asserts type is string {
  checkAggregateType(type);
  if (type[0] === "$")
    throw invalidInput("The aggregate type", 'free of a leading "$", which marks Contrail\'s own', type);
}
