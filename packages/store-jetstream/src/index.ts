export { findLog, type JetStreamLog, openLog } from "./jetstream-log.js";
export { unsafeSettings } from "./settings.js";
