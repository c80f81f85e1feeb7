export { holesIn, missingIn } from "./holes.js";
export { findLog, openLog } from "./jetstream-log.js";
export { acceptLosses, findLosses } from "./losses.js";
export { checkLogIsUnique } from "./open-stream.js";
export { unsafeSettings } from "./settings.js";
export { mayTear } from "./torn-batch.js";
export { guardMissesDamage } from "./unreadable.js";
