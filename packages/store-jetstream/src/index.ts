export { holesIn, missingIn } from "./holes.js";
export { findLog, type JetStreamLog, openLog } from "./jetstream-log.js";
export { acceptLosses, findLosses } from "./losses.js";
export { unsafeSettings } from "./settings.js";
