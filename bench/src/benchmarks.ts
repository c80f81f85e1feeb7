import type { Benchmark, Table } from "./benchmark.js";
import { COSTS } from "./benchmarks/costs.js";
import { DECIDING } from "./benchmarks/deciding.js";
import { GROWTH } from "./benchmarks/growth.js";
import { IMPORT } from "./benchmarks/import.js";
import { LARGE_REBUILD } from "./benchmarks/large-rebuild.js";
import { LOADS } from "./benchmarks/loads.js";
import { ONE_REPLICA } from "./benchmarks/one-replica.js";
import { OPERATIONS } from "./benchmarks/operations.js";
import { PRODUCTION } from "./benchmarks/production.js";
import { QUERIES } from "./benchmarks/queries.js";
import { READERS } from "./benchmarks/readers.js";
import { READS } from "./benchmarks/reads.js";
import { ROUTING } from "./benchmarks/routing.js";
import { WORKFLOWS } from "./benchmarks/workflows.js";
import { WRITES } from "./benchmarks/writes.js";

/** The table that the plot shows. */
export const MAIN_TABLE: Table = {
  name: "production",
  heading: "Three replicas, fsync, each fsync 1 ms longer (PostgreSQL is not replicated)",
  benchmarks: PRODUCTION,
};

/** Every table, in the order in which they are run. */
export const TABLES: readonly Table[] = [
  MAIN_TABLE,
  { name: "bulk", heading: "Rebuilds and imports on the same three replicas", benchmarks: [LARGE_REBUILD, IMPORT] },
  { name: "one-replica", heading: "One replica, fsync, each fsync 1 ms longer", benchmarks: ONE_REPLICA },
  { name: "readers", heading: "Many readers in one process: one replica, no fsync", benchmarks: READERS },
  {
    name: "basics",
    heading: "Writes and reads on this machine's own disk",
    benchmarks: [...WRITES, ...LOADS, ...READS],
  },
  { name: "queries", heading: "Queries", benchmarks: QUERIES },
  { name: "routing", heading: "Routed calls", benchmarks: ROUTING },
  {
    name: "costs",
    heading: "Transactions, operations and encryption",
    benchmarks: [...COSTS, ...DECIDING, ...OPERATIONS],
  },
  { name: "workflows", heading: "Workflows", benchmarks: WORKFLOWS },
  { name: "sizes", heading: "As a log or a history grows", benchmarks: GROWTH },
];

export const BENCHMARKS: readonly Benchmark[] = TABLES.flatMap(({ benchmarks }) => benchmarks);

/** The tables with only the benchmarks that are named, by their own ids or by their table's name. No name means all. */
export function selectTables(names: readonly string[]): Table[] {
  return TABLES.map((table) => ({
    ...table,
    benchmarks: table.benchmarks.filter(
      ({ id }) => names.length === 0 || names.includes(table.name) || names.includes(id),
    ),
  })).filter(({ benchmarks }) => benchmarks.length > 0);
}
