// An install from git fetches all of the root's dependencies, so PostgreSQL's binaries belong to the benchmark instead.
export { type Postgres, startPostgres } from "../../bench/src/postgres.js";
