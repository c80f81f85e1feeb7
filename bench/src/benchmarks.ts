import type { Benchmark } from "./benchmark.js";
import { COSTS } from "./benchmarks/costs.js";
import { DECIDING } from "./benchmarks/deciding.js";
import { GROWTH } from "./benchmarks/growth.js";
import { LOADS } from "./benchmarks/loads.js";
import { OPERATIONS } from "./benchmarks/operations.js";
import { QUERIES } from "./benchmarks/queries.js";
import { READS } from "./benchmarks/reads.js";
import { ROUTING } from "./benchmarks/routing.js";
import { WORKFLOWS } from "./benchmarks/workflows.js";
import { WRITES } from "./benchmarks/writes.js";

/** Every benchmark, in the order of the table. */
export const BENCHMARKS: readonly Benchmark[] = [
  ...WRITES,
  ...LOADS,
  ...READS,
  ...QUERIES,
  ...ROUTING,
  ...COSTS,
  ...DECIDING,
  ...OPERATIONS,
  ...WORKFLOWS,
  ...GROWTH,
];
