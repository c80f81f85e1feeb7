export { PendingCheckpoint } from "./checkpoints/checkpoint-writer.js";
export { markFor } from "./checkpoints/start-position.js";
export { positionBefore, type VerifiedPosition } from "./checkpoints/verified-position.js";
export { until } from "./control/poll-until.js";
export { dropView, nameOf } from "./control/view-versions.js";
export { refusedRetry } from "./dead-letters/refused-retry.js";
export { Deliveries, type Delivery } from "./delivery/event-selector.js";
export type {
  EventSink,
  LetterRetry,
  PartitionAssignment,
  PartitionSink,
  RoutedEvent,
  WatchCall,
} from "./delivery/event-sink.js";
export { policyFrom, READER_OPTIONS } from "./failures/error-policy.js";
export { HandlerFault, Superseded } from "./failures/faults.js";
export { redactError } from "./failures/redact-error.js";
export { checkNotPromise, checkReturned } from "./handlers/check-results.js";
export {
  checkReaderName,
  countPersonalFields,
  handlersFrom,
  isPersonal,
  type Source,
  shapeOf,
  sourceFrom,
} from "./handlers/source.js";
export { planSubscription } from "./host/plan-subscription.js";
export type { Planner } from "./host/start-subscription.js";
export { SubscriptionHost } from "./host/subscription-host.js";
export { partitionOf } from "./partitions/assign.js";
export { buildsKey, lettersKey, omittedKey, ownKey, retriedKey } from "./registry/keys.js";
export { type Checkpoint, type CheckpointNotes, checkpointFrom, type Registration } from "./registry/records.js";
export { type Beginning, type RegistrationRequest, Registry } from "./registry/registry.js";
export { openServices, type SubscriptionServices } from "./services.js";
export { ProgressOf, trackProgress } from "./status/progress-tracker.js";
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
