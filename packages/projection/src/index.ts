export { partitionOf } from "./assign.js";
export { ownKey } from "./keys.js";
export type { ProgressOf } from "./progress.js";
export { defineProjection, type ProjectionDefinition } from "./projection.js";
export { READER_OPTIONS, Readers } from "./readers.js";
export { Registry } from "./registry.js";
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
export { HandlerFault, type PartitionTarget, type Posting, Superseded } from "./target.js";
export type { Page, ProjectOptions, View, ViewChange, ViewListOptions, ViewReadOptions } from "./view.js";
export { withheld } from "./withheld.js";
