import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { needsPostgres } from "./benchmark.js";
import { BENCHMARKS, MAIN_TABLE, selectTables, TABLES } from "./benchmarks.js";
import { type Comparison, measure } from "./measure.js";
import { plot } from "./plot.js";
import { findPostgres } from "./postgres-programs.js";
import { readResults, saveResults } from "./saved-results.js";
import { checkStrace } from "./slow-disk/strace.js";
import { tableHead, tableRows } from "./table.js";

const USAGE = `Usage: bench [--seconds 2] [--runs 5] [--scale 1] [--json file] [--from file]... [--plot file.svg] [table | row]...

--json saves the results. --from shows saved results, and measures nothing. --plot draws the table ${MAIN_TABLE.name}.

${TABLES.map(({ name, benchmarks }) => `${name}: ${benchmarks.map(({ id }) => id).join(" ")}`).join("\n")}`;

function refuse(message: string): never {
  console.error(message);
  process.exit(2);
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    seconds: { type: "string", default: "2" },
    runs: { type: "string", default: "5" },
    scale: { type: "string", default: "1" },
    json: { type: "string" },
    from: { type: "string", multiple: true },
    plot: { type: "string" },
  },
});
const plan = { seconds: Number(values.seconds), runs: Number(values.runs), scale: Number(values.scale) };
const names = [...TABLES.map(({ name }) => name), ...BENCHMARKS.map(({ id }) => id)];
if (!Object.values(plan).every((value) => value > 0) || !positionals.every((name) => names.includes(name)))
  refuse(USAGE);

const saved = values.from && readResults(values.from);
const tables = selectTables(positionals)
  .map((table) => ({ ...table, benchmarks: table.benchmarks.filter(({ id }) => !saved || saved.has(id)) }))
  .filter(({ benchmarks }) => benchmarks.length > 0);
if (values.plot && !tables.some(({ name }) => name === MAIN_TABLE.name)) {
  refuse(`--plot draws the table ${MAIN_TABLE.name}, but none of its rows is among those chosen.`);
}

const toMeasure = saved ? [] : tables.flatMap(({ benchmarks }) => benchmarks);
if (toMeasure.some(({ slowDisk }) => slowDisk)) checkStrace();
if (toMeasure.some(needsPostgres)) {
  console.log(execFileSync(join(findPostgres(), "postgres"), ["--version"], { encoding: "utf8" }).trim());
}

const comparisons: Comparison[] = [];
for (const table of tables) {
  console.log(tableHead(table));
  for (const benchmark of table.benchmarks) {
    const results = saved?.get(benchmark.id) ?? (await measure(benchmark, plan));
    for (const comparison of results) console.log(tableRows(comparison));
    comparisons.push(...results);
    // After each row, so that a run that is stopped keeps what it has measured.
    if (values.json) saveResults(values.json, comparisons);
  }
}
if (values.plot) {
  const isMain = ({ id }: Comparison): boolean => MAIN_TABLE.benchmarks.some((benchmark) => benchmark.id === id);
  writeFileSync(values.plot, plot(comparisons.filter(isMain)));
}
