/** The fixed limits. docs/reference/limits.md states them for users; raising one is safe, lowering one breaks programs. */
export const LIMITS = {
  /** Bytes in the name of an aggregate type. Escaped, it shares a 4 KB protocol line with the id. */
  aggregateTypeBytes: 128,
  aggregateIdBytes: 512,
  eventTypeBytes: 256,
  /** Bytes in a command id, a correlation id or a causation id. */
  referenceBytes: 512,
  eventsPerCommit: 10_000,
  /** The server takes 1,000 messages in a batch, and one may be the record of the transaction itself. */
  aggregatesPerTransaction: 999,
  transactionBytes: 8 * 1024 * 1024,
  nesting: 200,
  /** JSON values in one thing that is stored or sent, with those of its type table. */
  values: 2_000_000,
  /** Its size, whatever the server would take. */
  valueBytes: 64 * 1024 * 1024,
  /** Calls that may wait for one aggregate. */
  queuedPerAggregate: 100_000,
  /** Calls of every kind that one app may have in flight. */
  callsPerApp: 150_000,
  /** Bytes of events that may wait in one app's appends. */
  queuedAppendBytes: 256 * 1024 * 1024,
  /** Snapshots that may wait to be written. */
  queuedSnapshots: 10_000,
} as const;
