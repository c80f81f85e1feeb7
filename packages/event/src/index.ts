export { Bell } from "./bell.js";
export { Call, outcomeUnknown } from "./call.js";
export { type Codec, Codecs } from "./codec.js";
export { copy } from "./copy.js";
export { ContrailError, type ErrorCode, isContrailError, messageOf, show, type ValidationIssue } from "./errors.js";
export {
  type DecidedEvent,
  type Metadata,
  type NewEvent,
  ORIGIN_OPTIONS,
  type Origin,
  type RecordedEvent,
} from "./events.js";
export { newId } from "./id.js";
export {
  checkDate,
  checkFunction,
  checkInteger,
  checkMilliseconds,
  checkName,
  checkObject,
  checkOptions,
  invalid,
} from "./input.js";
export { KeyQueue } from "./key-queue.js";
export type { Key, KeyValue, KeyValueEntry } from "./key-value.js";
export { closed, Lifetime } from "./lifetime.js";
export { LIMITS } from "./limits.js";
export type { Log, LogEntry, LogRange, NewLogEntry } from "./log.js";
export { type Logger, loggerFrom } from "./logger.js";
export { memoryKeyValue } from "./memory-key-value.js";
export { memoryLog } from "./memory-log.js";
export { type Position, placeOf, positionAfter, positionAt, START, sequenceBefore } from "./position.js";
export { type Backoff, backoffMs, retry } from "./retry.js";
export { deserialize, serialize } from "./revive.js";
export { checkSchema, type InputOf, isPromise, type OutputOf, type Schema, type Valid, validate } from "./schema.js";
export type { CommandRecord, Snapshot, SnapshotKey, SnapshotStore } from "./snapshot.js";
export { aggregateKey, aggregateName, checkAggregateId, checkAggregateType } from "./store/aggregate-name.js";
export { CONFLICT_BACKOFF, checkExpectedVersion, checkQueueDepth, turnNeverCame } from "./store/append.js";
export { type Commit, type Head, headOf, NO_HEAD, parseCommit } from "./store/commit.js";
export { bytesOf, Commits, versionConflict } from "./store/commits.js";
export { createStore, iterate, versionsFrom } from "./store/create-store.js";
export type {
  AppendOptions,
  AppendResult,
  Counts,
  EventStore,
  ReadAllOptions,
  ReadOptions,
  Statistics,
} from "./store/event-store.js";
export {
  checkOrigin,
  type EncodedEvent,
  type EventAddress,
  eventName,
  type StoredEvent,
  storedName,
} from "./store/stored-event.js";
export { aborted, Deadline, sleep, WAIT_OPTIONS, type Wait, type WaitOptions, waitFrom, within } from "./wait.js";
export { Waiter, Waitlist } from "./waitlist.js";
