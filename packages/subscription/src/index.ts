export { PendingCheckpoint } from "./checkpoints/checkpoint-writer.js";
export { resolveStart } from "./checkpoints/start-position.js";
export { positionBefore, type VerifiedPosition } from "./checkpoints/verified-position.js";
export type { DropView } from "./control/directory.js";
export { pollUntil } from "./control/poll-until.js";
export { refusedRetry } from "./dead-letters/refused-retry.js";
export { type Delivery, EventSelector } from "./delivery/event-selector.js";
export type {
  DeadLetterRetry,
  EventSink,
  HeldEffects,
  PartitionAssignment,
  PartitionSink,
  RoutedEvent,
  WatchCall,
} from "./delivery/event-sink.js";
export { DELIVERY_OPTIONS, policyFrom } from "./failures/error-policy.js";
export { HandlerFault, Superseded } from "./failures/faults.js";
export { redactError } from "./failures/redact-error.js";
export { checkNotPromise, checkReturned } from "./handlers/check-results.js";
export {
  checkSubscriptionName,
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
export {
  buildsKey,
  cancellationsKey,
  deadLettersKey,
  omittedKey,
  partitionDataKey,
  REGISTRATIONS,
  registrationKey,
  retriedKey,
  statusIndexKey,
} from "./registry/keys.js";
export {
  type Checkpoint,
  type CheckpointNotes,
  checkpointFrom,
  decodeRegistration,
  type Registration,
} from "./registry/records.js";
export { type Beginning, type RegistrationRequest, Registry } from "./registry/registry.js";
export { openServices, type SubscriptionServices } from "./services.js";
export { ProgressTracker, trackProgress } from "./status/progress-tracker.js";
export { truncateMessage } from "./status/reporter.js";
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
