export { type BrowsedDocument, type DocumentSelection, selectionFrom, type ViewBrowser } from "@contrail-es/projection";
export { type ScheduleStatus, type Schedules, schedulesOf } from "@contrail-es/schedule";
export type { App } from "./app.js";
export { type ConnectOptions, connect } from "./connect.js";
export { type InMemoryOptions, inMemory, inMemoryWithIds } from "./in-memory.js";
export { browseViews, inspect } from "./inspect.js";
export type { AppOptions } from "./options.js";
