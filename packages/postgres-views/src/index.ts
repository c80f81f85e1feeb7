export type { PostgresTransaction } from "./handler-sql.js";
export { type PostgresViewsOptions, postgresViews } from "./storage.js";
