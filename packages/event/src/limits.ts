import { MAX_SCHEMA_NAME_BYTES } from "@contrail-es/runtime";

/** The limits on what is written. docs/reference/limits.md states them for users; raising one is safe, lowering one breaks programs. */
export const EVENT_LIMITS = {
  /** Bytes in the name of an aggregate type. Escaped, it shares a 4 KB protocol line with the id. */
  aggregateTypeBytes: 128,
  aggregateIdBytes: 512,
  /** Any name that a definition may give to an event's schema can be stored. */
  eventTypeBytes: MAX_SCHEMA_NAME_BYTES,
  /** Bytes in a command id, a correlation id or a causation id. */
  referenceBytes: 512,
  eventsPerCommit: 10_000,
  /** The server takes 1,000 messages in a batch, and one may be the record of the transaction itself. */
  aggregatesPerTransaction: 999,
  transactionBytes: 8 * 1024 * 1024,
} as const;
