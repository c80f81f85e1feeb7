/// <reference lib="esnext.disposable" preserve="true" />
export {
  type Bus,
  type BusContext,
  type BusMessage,
  type BusMiddleware,
  type BusRetryOptions,
  type BusSendOptions,
  type BusSubscribeOptions,
  type BusSubscription,
  busMiddleware,
  type ConnectBusOptions,
  connectBus,
  defineTopic,
  type MemoryBusOptions,
  memoryBus,
  type StandaloneBus,
  type Topic,
} from "@contrail-es/bus";
export type { Metadata } from "@contrail-es/event";
export {
  type CloseOptions,
  ContrailError,
  type ErrorCode,
  isContrailError,
  type Logger,
  type Schema,
  type WaitOptions,
} from "@contrail-es/runtime";
