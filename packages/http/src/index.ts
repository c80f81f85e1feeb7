export type { ApiAuthorization, ApiHandler, CallerOf } from "./api-types.js";
export { consumeFeed, type FeedConsumer } from "./consumer/consumer.js";
export { fileOffsets, memoryOffsets, type OffsetStore } from "./consumer/offsets.js";
export type { FeedConsumerOptions, HeaderValues } from "./consumer/options.js";
export type { FeedConsumerStatus } from "./consumer/status.js";
export { createHandler } from "./handler.js";
export { type FetchHandler, toNodeListener } from "./node/listener.js";
export type { ApiHandlerOptions, Authorization, HandlerOptions } from "./options.js";
export type { ApiTarget, RequestTarget } from "./routes/match-route.js";
