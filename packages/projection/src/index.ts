export type { ReaderContext } from "./context.js";
export { defineProjection, type ProjectionDefinition } from "./projection.js";
export { Readers } from "./readers.js";
export { Registry } from "./registry.js";
export type {
  DeadLetter,
  HandlerContext,
  HandlerFailure,
  HandlerMiddleware,
  StartAt,
  SubscribeOptions,
  Subscription,
  SubscriptionControl,
  SubscriptionStatus,
  Subscriptions,
} from "./subscription.js";
export type { Page, ProjectOptions, View, ViewChange } from "./view.js";
