export { CallScope, notePlainWrite, type PlainWrite } from "./appending/call-scope.js";
export { CONFLICT_BACKOFF, checkExpectedVersion, checkQueueDepth, queueTimeoutError } from "./appending/write-rules.js";
export { linksAfter } from "./commits/back-links.js";
export {
  bodyOf,
  type Commit,
  ENVELOPE_BYTES,
  type Head,
  headOf,
  NO_HEAD,
  nextCommit,
  parseCommit,
} from "./commits/commit.js";
export { bytesOf, Commits, checkEventCount, versionConflict, type Write } from "./commits/commits.js";
export { checkWritableType, FORGOTTEN, isInternalType, TRANSACTION_TYPE } from "./commits/internal-types.js";
export { isReadGuard, readGuardFor } from "./commits/read-guards.js";
export { aggregateHashOf, commitOf } from "./commits/shared-entry.js";
export { createStore, iterateOpenedRead, versionsFrom } from "./create-store.js";
export type {
  AppendOptions,
  AppendResult,
  Counts,
  EventStore,
  ReadAllOptions,
  ReadOptions,
  Statistics,
} from "./event-store.js";
export {
  type EncodedEvent,
  type EventAddress,
  eventName,
  STORED_EVENT_FIELDS,
  type StoredEvent,
  storedEventName,
} from "./events/stored-event.js";
export { SharedScans, startingAfter } from "./following/shared-scans.js";
export { memoryKeyValue } from "./memory/memory-key-value.js";
export { DEFAULT_MAX_BODY_BYTES, memoryLog } from "./memory/memory-log.js";
export { Metrics } from "./metrics.js";
export { decrypt, encrypt } from "./privacy/cipher.js";
export {
  type Encryption,
  type EncryptionOptions,
  encryptionFrom,
  noEncryptionError,
} from "./privacy/encryption-options.js";
export { checkSubject, forget, isPlainSubject, lastForgetAt } from "./privacy/forget.js";
export { type Forgotten, isForgotten } from "./privacy/forgotten.js";
export { type KeyDependencies, type Keys, NO_KEYS, withKeyDependencies } from "./privacy/keys/fetched-keys.js";
export { KeyRecords } from "./privacy/keys/key-records.js";
export { type KeyStore, keyStoreIn } from "./privacy/keys/key-store.js";
export { isBoundToKeyStore } from "./privacy/keys/key-store-binding.js";
export { Keyring } from "./privacy/keys/keyring.js";
export { keyNamesIn, type SealableEvent } from "./privacy/sealed-fields.js";
export { history, type VersionRange } from "./reading/history.js";
export { headPosition, pastEndOfLogError } from "./reading/read-all.js";
