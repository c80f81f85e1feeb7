import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { report } from "./report.js";
import { run } from "./run.js";

function settings(): { seed: number; seconds: number } {
  try {
    const { values } = parseArgs({
      options: { seed: { type: "string", default: "1" }, seconds: { type: "string", default: "60" } },
    });
    if (!/^\d+$/.test(values.seed)) throw new Error("--seed must be a whole number.");
    if (!/^[1-9]\d*$/.test(values.seconds)) throw new Error("--seconds must be a whole number above 0.");
    return { seed: Number(values.seed), seconds: Number(values.seconds) };
  } catch (error) {
    console.error(`${(error as Error).message}\nUsage: faults [--seed 1] [--seconds 60]`);
    process.exit(2);
  }
}

const { seed, seconds } = settings();
const runs = join(".contrail", "faults");
mkdirSync(runs, { recursive: true });
const dir = mkdtempSync(join(runs, `seed-${seed}-`));
console.log(`Seed ${seed}, for ${seconds} seconds. The history is kept in ${dir}`);

const result = await run(seed, seconds, dir);
console.log(report(result));
if (result.violations.length === 0) rmSync(join(dir, "servers"), { recursive: true });
else process.exitCode = 1;
