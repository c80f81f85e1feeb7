/// <reference lib="esnext.disposable" preserve="true" />
export {
  consumeFeed,
  type FeedConsumer,
  type FeedConsumerOptions,
  type FeedConsumerStatus,
  type HeaderValues,
  memoryOffsets,
  type OffsetStore,
} from "@contrail-es/client";
export {
  type ApiAuthorization,
  type ApiHandler,
  type ApiHandlerOptions,
  type ApiTarget,
  type Authorization,
  type CorsOptions,
  createHandler,
  type EventFilter,
  type FetchHandler,
  fileOffsets,
  type HandlerOptions,
  type RequestTarget,
  toNodeListener,
} from "@contrail-es/http";
