export type { PostgresTransaction } from "./own-writes.js";
export { type PostgresViewsOptions, postgresViews } from "./storage.js";
