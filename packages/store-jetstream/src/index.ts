export { COMPRESSIONS, type Compression, checkCompression } from "./compression.js";
export { acceptDataLosses, findDataLosses } from "./integrity/data-loss.js";
export { countMissing, gapErrorIn } from "./integrity/gaps.js";
export { mayTearBatches } from "./integrity/torn-batch.js";
export { guardMissesDamage } from "./integrity/unreadable-commit.js";
export { findLog, openLog } from "./jetstream-log.js";
export { unsafeSettings } from "./settings.js";
export type { BulkAppender, BulkEntry } from "./writing/bulk-appender.js";
export { checksReadGuards } from "./writing/read-guards.js";
