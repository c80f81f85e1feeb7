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
export { memoryBusTransport } from "./memory-transport.js";
export { type BusRetryOptions, busMiddleware } from "./middleware.js";
export { natsBusTransport } from "./nats-transport.js";
export { defineTopic, type Topic } from "./topic.js";
export type { BusTransport } from "./transport.js";
