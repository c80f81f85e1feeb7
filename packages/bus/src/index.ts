export type {
  Bus,
  BusContext,
  BusMessage,
  BusMiddleware,
  BusSendOptions,
  BusSubscribeOptions,
  BusSubscription,
} from "./bus.js";
export { createBus } from "./create-bus.js";
export { type BusRetryOptions, busMiddleware } from "./middleware.js";
export {
  type ConnectBusOptions,
  connectBus,
  type MemoryBusOptions,
  memoryBus,
  type StandaloneBus,
} from "./standalone.js";
export { defineTopic, type Topic } from "./topic.js";
export { memoryBusTransport } from "./transport/memory-transport.js";
export { natsBusTransport } from "./transport/nats-transport.js";
export type { BusTransport } from "./transport/transport.js";
