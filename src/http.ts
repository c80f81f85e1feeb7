/// <reference lib="esnext.disposable" preserve="true" />
export {
  type Authorization,
  consumeFeed,
  createHandler,
  type FeedConsumer,
  type FeedConsumerOptions,
  type FeedConsumerStatus,
  type FetchHandler,
  fileOffsets,
  type HandlerOptions,
  type HeaderValues,
  memoryOffsets,
  type OffsetStore,
  type RequestTarget,
  toNodeListener,
} from "@contrail-es/http";
