/// <reference lib="esnext.disposable" preserve="true" />
export {
  type Client,
  type ClientError,
  type ClientLiveOptions,
  type ClientOptions,
  type ClientPage,
  type ClientQueryOptions,
  type ClientRunOptions,
  consumeFeed,
  createClient,
  type FeedConsumer,
  type FeedConsumerOptions,
  type FeedConsumerStatus,
  type HeaderValues,
  isClientError,
  memoryOffsets,
  type OffsetStore,
} from "@contrail-es/client";
