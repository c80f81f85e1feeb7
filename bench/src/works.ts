import type { Work } from "./work.js";
import { COSTS } from "./works/costs.js";
import { GROWTH } from "./works/growth.js";
import { LOADS } from "./works/loads.js";
import { READS } from "./works/reads.js";
import { ROUTING } from "./works/routing.js";
import { WRITES } from "./works/writes.js";

/** Every row of the benchmark, in order. */
export const WORKS: readonly Work[] = [...WRITES, ...LOADS, ...READS, ...ROUTING, ...COSTS, ...GROWTH];
