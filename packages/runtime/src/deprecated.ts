/** Former exports that some packages still import. They are about events, so import them from their new homes. */
import { VALUE_LIMITS } from "./values/limits.js";

/** Replaced by `VALUE_LIMITS` here, and by `EVENT_LIMITS` in `@contrail-es/event`. */
export const LIMITS = {
  ...VALUE_LIMITS,
  aggregateTypeBytes: 128,
  aggregateIdBytes: 512,
  eventTypeBytes: 256,
  referenceBytes: 512,
  eventsPerCommit: 10_000,
  aggregatesPerTransaction: 999,
  transactionBytes: 8 * 1024 * 1024,
  callsPerApp: 150_000,
  queuedSnapshots: 10_000,
} as const;

/** Replaced by `aggregateAttributes` in `@contrail-es/event`. */
export function aboutAggregate(type: string, id: string): Record<string, string> {
  return { "contrail.aggregate.type": type, "contrail.aggregate.id": id };
}
