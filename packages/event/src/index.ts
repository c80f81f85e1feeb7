export { type AsyncContext, captureContext, withoutContext } from "./async-context.js";
export { Bell } from "./bell.js";
export { holdsMore, isFlat } from "./bulk.js";
export { Call, outcomeUnknown } from "./call.js";
export { CallScope, notePlainWrite, type PlainWrite } from "./call-scope.js";
export { type Caller, callerFor } from "./caller.js";
export { type Cause, causedBy, currentCause, type Effects, originOf, stampOf } from "./cause.js";
export type { Checkpoints, StoredCheckpoint } from "./checkpoint.js";
export { type Codec, Codecs } from "./codec.js";
export { copy } from "./copy.js";
export {
  ContrailError,
  type ErrorCode,
  fromUserCode,
  isContrailError,
  isError,
  isFromUserCode,
  messageOf,
  show,
  type ValidationIssue,
  withoutMessage,
} from "./errors.js";
export {
  type DecidedEvent,
  type Metadata,
  type NewEvent,
  ORIGIN_OPTIONS,
  type Origin,
  type RecordedEvent,
  type Stamp,
} from "./events.js";
export { hashOf } from "./hash.js";
export { newId } from "./id.js";
export { DEADLOCK, failureAfterStart, noteWrite, saysNotRun } from "./inner-error.js";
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
export { Lazy } from "./lazy.js";
export { type Claim, Leases } from "./lease/leases.js";
export { closed, Lifetime } from "./lifetime.js";
export { LIMITS } from "./limits.js";
export type { Log, LogEntry, LogRange, NewLogEntry } from "./log.js";
export { type Logger, loggerFrom } from "./logger.js";
export { memoryKeyValue } from "./memory-key-value.js";
export { DEFAULT_MAX_BODY_BYTES, memoryLog } from "./memory-log.js";
export { type Middleware, through } from "./middleware.js";
export { Mirror } from "./mirror.js";
export { entriesFor, type InputThen, paired, type Schemas } from "./named-schemas.js";
export { type Place, type Position, placeOf, positionAfter, positionAt, START, sequenceBefore } from "./position.js";
export { decrypt, encrypt } from "./privacy/cipher.js";
export { type Encryption, type EncryptionOptions, encryptionFrom, noEncryption } from "./privacy/encryption.js";
export { checkSubject, forget, lastForgetAt } from "./privacy/forget.js";
export { type Forgotten, isForgotten } from "./privacy/forgotten.js";
export { KeyRecords } from "./privacy/key-records.js";
export { type KeyStore, keyStoreIn } from "./privacy/key-store.js";
export { Keyring } from "./privacy/keyring.js";
export { type Keys, NO_KEYS, type Taint, taintedBy } from "./privacy/keys.js";
export { keyNamesIn, type SealableEvent } from "./privacy/sealed-fields.js";
export { processWide } from "./process-wide.js";
export { decodeRecord, encodeRecord, refuseNewerFormat } from "./record.js";
export { type Backoff, backoffMs, retry } from "./retry.js";
export { deserialize, revive, serialize } from "./revive.js";
export { checkSchema, type InputOf, isPromise, type OutputOf, type Schema, type Valid, validate } from "./schema.js";
export type { CommandRecord, Provenance, Snapshot, SnapshotKey, SnapshotStore } from "./snapshot.js";
export { aggregateKey, aggregateName, checkAggregateId, checkAggregateType } from "./store/aggregate-name.js";
export { CONFLICT_BACKOFF, checkExpectedVersion, checkQueueDepth, turnNeverCame } from "./store/append.js";
export { linksAfter } from "./store/back-links.js";
export { type Commit, ENVELOPE_BYTES, type Head, headOf, NO_HEAD, parseCommit } from "./store/commit.js";
export { bytesOf, Commits, checkEventCount, versionConflict, type Write } from "./store/commits.js";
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
export { history } from "./store/history.js";
export { checkUsersType, FORGOTTEN, isBookkeeping, TRANSACTION_TYPE } from "./store/own-types.js";
export { headPosition, pastTheEnd } from "./store/read-all.js";
export {
  checkOrigin,
  type EncodedEvent,
  type EventAddress,
  eventName,
  STORED_EVENT_FIELDS,
  type StoredEvent,
  storedName,
} from "./store/stored-event.js";
export type { Reading } from "./telemetry/gauge.js";
export { Metrics } from "./telemetry/metrics.js";
export { isTracing } from "./telemetry/registered.js";
export {
  aboutAggregate,
  currentTrace,
  markFailed,
  sampledTrace,
  traced,
  tracedFor,
  underTrace,
} from "./telemetry/tracing.js";
export { flatten, kindOf, type TypeTable } from "./values.js";
export type { StoredDocument, ViewBatch, ViewName, ViewStorage, ViewTable } from "./view-storage.js";
export {
  aborted,
  Deadline,
  sharedController,
  sleep,
  WAIT_OPTIONS,
  type Wait,
  type WaitOptions,
  waitFrom,
  within,
} from "./wait.js";
export { Waiter, Waitlist } from "./waitlist.js";
export { Watchdog, type WatchedCall } from "./watchdog.js";
export { fromWire, toWire, type WireError } from "./wire-error.js";
