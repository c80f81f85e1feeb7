export { partitionOf } from "./assign.js";
export type { ReaderContext } from "./context.js";
export type { ProgressOf } from "./progress.js";
export { defineProjection, type ProjectionDefinition } from "./projection.js";
export { type FollowOptions, READER_OPTIONS, Readers } from "./readers.js";
export { ownKey } from "./records.js";
export { Registry } from "./registry.js";
export { checkReaderName, handlersFrom, isPersonal, type Source, sourceFrom } from "./source.js";
export type {
  DeadLetter,
  EventFrom,
  EventNamed,
  HandlerContext,
  HandlerFailure,
  HandlerMiddleware,
  ReaderOptions,
  StartAt,
  SubscribeOptions,
  Subscription,
  SubscriptionControl,
  SubscriptionStatus,
  Subscriptions,
} from "./subscription.js";
export { HandlerFault, type PartitionTarget, type Posting, Superseded, type Target } from "./target.js";
export type { Page, ProjectOptions, View, ViewChange } from "./view.js";
export { withheld } from "./withheld.js";
