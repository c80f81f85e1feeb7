/// <reference lib="esnext.disposable" preserve="true" />
export {
  type Authorization,
  consumeFeed,
  createHandler,
  type FeedConsumer,
  type FeedConsumerOptions,
  type FeedConsumerStatus,
  fileOffsets,
  type HandlerOptions,
  memoryOffsets,
  type OffsetStore,
  type RequestTarget,
  toNodeListener,
} from "@contrail-es/http";
