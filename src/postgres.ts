/// <reference lib="esnext.disposable" preserve="true" />
export { type PostgresTransaction, type PostgresViewsOptions, postgresViews } from "@contrail-es/postgres-views";
