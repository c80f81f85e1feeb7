export { dropView } from "./control/directory.js";
export { ProgressOf, positionBefore } from "./control/progress.js";
export { until } from "./control/until.js";
export { Deliveries, type Delivery } from "./delivery/deliveries.js";
export {
  type EventSink,
  HandlerFault,
  type LetterRetry,
  type NextCheckpoint,
  type PartitionAssignment,
  type PartitionSink,
  Superseded,
  type WatchCall,
} from "./delivery/event-sink.js";
export { markFor, type VerifiedPosition } from "./delivery/verified-position.js";
export { policyFrom } from "./failures/error-policy.js";
export { redactError } from "./failures/redact-error.js";
export { partitionOf } from "./partitions/assign.js";
export { buildsKey, lettersKey, nameOf, omittedKey, ownKey, retriedKey, roleOf } from "./registry/keys.js";
export { type Checkpoint, type CheckpointNotes, checkpointFrom, type Registration } from "./registry/records.js";
export { type Beginning, Registry } from "./registry/registry.js";
export { checkNotPromise, checkReturned } from "./results.js";
export {
  checkReaderName,
  countPersonalFields,
  handlersFrom,
  isPersonal,
  type Source,
  shapeOf,
  sourceFrom,
} from "./source.js";
export type {
  DeadLetter,
  DeadLetters,
  DeliveryOptions,
  ErrorAction,
  EventFrom,
  EventOfType,
  HandlerContext,
  HandlerFailure,
  HandlerMiddleware,
  ReportedError,
  StartAt,
  SubscribeOptions,
  Subscription,
  SubscriptionControl,
  SubscriptionProgress,
  SubscriptionStatus,
  Subscriptions,
} from "./subscription.js";
export { alreadyRunning, READER_OPTIONS, SubscriptionHost } from "./subscription-host.js";
