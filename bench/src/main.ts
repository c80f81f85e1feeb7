import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { needsPostgres } from "./benchmark.js";
import { BENCHMARKS } from "./benchmarks.js";
import { type Comparison, measure } from "./measure.js";
import { plot } from "./plot.js";
import { findPostgres } from "./postgres-programs.js";
import { HEADER, tableRows } from "./table.js";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    seconds: { type: "string", default: "2" },
    runs: { type: "string", default: "5" },
    scale: { type: "string", default: "1" },
    plot: { type: "string" },
  },
});
const plan = { seconds: Number(values.seconds), runs: Number(values.runs), scale: Number(values.scale) };
const ids = BENCHMARKS.map(({ id }) => id);
if (!Object.values(plan).every((value) => value > 0) || !positionals.every((id) => ids.includes(id))) {
  console.error(`Usage: bench [--seconds 2] [--runs 5] [--scale 1] [--plot file.svg] [${ids.join(" | ")}]...`);
  process.exit(2);
}

const benchmarks = BENCHMARKS.filter(({ id }) => positionals.length === 0 || positionals.includes(id));
if (benchmarks.some(needsPostgres)) {
  console.log(execFileSync(join(findPostgres(), "postgres"), ["--version"], { encoding: "utf8" }));
}

console.log(HEADER);
const comparisons: Comparison[] = [];
for (const benchmark of benchmarks) {
  const results = await measure(benchmark, plan);
  for (const comparison of results) console.log(tableRows(comparison));
  comparisons.push(...results);
}
if (values.plot) writeFileSync(values.plot, plot(comparisons));
