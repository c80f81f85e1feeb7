export { createClient } from "./create-client.js";
export { type ClientError, isClientError } from "./errors.js";
export { consumeFeed, type FeedConsumer } from "./feed/consumer.js";
export { memoryOffsets, type OffsetStore } from "./feed/offsets.js";
export type { FeedConsumerOptions } from "./feed/options.js";
export type { FeedConsumerStatus } from "./feed/status.js";
export type { HeaderValues } from "./http/headers.js";
export type { ClientOptions } from "./options.js";
export type { Client, ClientLiveOptions, ClientPage, ClientQueryOptions, ClientRunOptions } from "./types.js";
