export type { ApiAuthorization, ApiHandler } from "./api-types.js";
export type { CorsOptions } from "./cors.js";
export type { EventFilter } from "./feed/event-filter.js";
export { createHandler } from "./handler.js";
export { fileOffsets } from "./node/file-offsets.js";
export { type FetchHandler, toNodeListener } from "./node/listener.js";
export type { ApiHandlerOptions, Authorization, HandlerOptions } from "./options.js";
export type { ApiTarget, RequestTarget } from "./routes/match-route.js";
