export { acceptLosses, findLosses } from "./integrity/data-loss.js";
export { holesIn, missingIn } from "./integrity/gaps.js";
export { mayTear } from "./integrity/torn-batch.js";
export { guardMissesDamage } from "./integrity/unreadable-commit.js";
export { findLog, openLog } from "./jetstream-log.js";
export { checkLogIsUnique } from "./open-stream.js";
export { unsafeSettings } from "./settings.js";
