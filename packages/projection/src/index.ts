export { partitionOf } from "./assign.js";
export { lettersKey, ownKey } from "./keys.js";
export { refusedRetry } from "./late-events.js";
export { type Mark, markFor } from "./mark.js";
export { type ProgressOf, positionBefore } from "./progress.js";
export { project } from "./project.js";
export { defineProjection, type ProjectionDefinition } from "./projection.js";
export { READER_OPTIONS, Readers } from "./readers.js";
export { type Beginning, Registry } from "./registry.js";
export { checkNotPromise, checkReturned } from "./results.js";
export { checkReaderName, handlersFrom, isPersonal, type Source, sourceFrom } from "./source.js";
export type {
  DeadLetter,
  DeadLetters,
  ErrorAction,
  EventFrom,
  EventNamed,
  HandlerContext,
  HandlerFailure,
  HandlerMiddleware,
  ReaderOptions,
  ReportedError,
  StartAt,
  SubscribeOptions,
  Subscription,
  SubscriptionControl,
  SubscriptionProgress,
  SubscriptionStatus,
  Subscriptions,
} from "./subscription.js";
export {
  HandlerFault,
  type LetterRetry,
  type PartitionTarget,
  type Posting,
  Superseded,
  type WatchCall,
} from "./target.js";
export type { Page, ProjectOptions, View, ViewChange, ViewListOptions, ViewReadOptions } from "./view.js";
export { withheld } from "./withheld.js";
