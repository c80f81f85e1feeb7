import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { commandLineReport } from "./api/command-line.js";
import { entryReports } from "./api/entries.js";
import { differences, flawsIn, INFERENCE_HELPERS, unexportedTypes } from "./api/rules.js";
import { filesIn, repository } from "./files.js";

const { check } = parseArgs({ options: { check: { type: "boolean" } } }).values;
const dir = join(repository, "api");
const entries = entryReports(repository);
const reports = new Map([...entries, ["cli.md", commandLineReport()]]);
const problems = [...entries].flatMap(([file, report]) => flawsIn(report).map((flaw) => `api/${file}: ${flaw}`));
problems.push(...unexportedTypes(entries, INFERENCE_HELPERS));

if (check) problems.push(...differences(dir, reports));
else {
  mkdirSync(dir, { recursive: true });
  for (const file of filesIn(dir)) if (!reports.has(file)) rmSync(join(dir, file));
  for (const [file, report] of reports) writeFileSync(join(dir, file), report);
}
if (problems.length > 0) {
  console.error(problems.join("\n"));
  process.exitCode = 1;
}
