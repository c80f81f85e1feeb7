// Runs the properties of the default suite for longer, on other seeds.
import { spawnSync } from "node:child_process";
import { randomInt } from "node:crypto";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";

function refuse(problem: string): never {
  console.error(`${problem}\nUsage: pnpm fuzz [--seed N] [--seconds S] [--only <part of a property's name>]`);
  process.exit(2);
}

function options() {
  const text = { type: "string" } as const;
  try {
    return parseArgs({ options: { seed: text, seconds: text, only: text } }).values;
  } catch (error) {
    return refuse((error as Error).message);
  }
}

const { seed = String(randomInt(2 ** 31)), seconds = "60", only = "" } = options();
if (!/^\d+$/.test(seed) || Number(seed) >= 2 ** 31) refuse("--seed must be a whole number below 2147483648.");
if (!/^\d{1,6}$/.test(seconds)) refuse("--seconds must be a whole number below 1000000.");

console.log(`Fuzzing for ${seconds} seconds from seed ${seed}.`);
const cwd = fileURLToPath(new URL("../..", import.meta.url));
const env = { ...process.env, CONTRAIL_FUZZ: JSON.stringify({ seed: Number(seed), seconds: Number(seconds), only }) };
const args = ["node_modules/vitest/vitest.mjs", "run", "test/fuzz/fuzz.test.ts", "--disableConsoleIntercept"];
process.exitCode = spawnSync(process.execPath, args, { cwd, env, stdio: "inherit" }).status ?? 1;
