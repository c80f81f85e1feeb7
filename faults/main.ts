import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { report } from "./report.js";
import { type Result, type RunSettings, run } from "./run.js";

const USAGE = "Usage: faults [--seed 1] [--seconds 60] [--power-cut [--replicas 3] [--no-fsync]]";

function parseSettings(): RunSettings {
  try {
    const { values } = parseArgs({
      options: {
        seed: { type: "string", default: "1" },
        seconds: { type: "string" },
        "power-cut": { type: "boolean", default: false },
        replicas: { type: "string" },
        "no-fsync": { type: "boolean", default: false },
      },
    });
    const { seed, seconds = "60", replicas = "3", "power-cut": powerCuts, "no-fsync": noFsync } = values;
    if (!/^\d+$/.test(seed)) throw new Error("--seed must be a whole number.");
    if (!/^[1-9]\d*$/.test(seconds)) throw new Error("--seconds must be a whole number above 0.");
    if (replicas !== "1" && replicas !== "3") throw new Error("--replicas must be 1 or 3.");
    if (!powerCuts && (values.replicas || noFsync)) throw new Error("--replicas and --no-fsync need --power-cut.");
    if (noFsync && values.seconds) throw new Error("--no-fsync ends after one power cut, so it takes no --seconds.");
    if (powerCuts && (process.platform !== "linux" || process.getuid?.() !== 0)) {
      throw new Error("--power-cut mounts disk images, so it needs Linux and root.");
    }
    return { seed: Number(seed), seconds: Number(seconds), powerCuts, replicas: Number(replicas), fsync: !noFsync };
  } catch (error) {
    console.error(`${(error as Error).message}\n${USAGE}`);
    process.exit(2);
  }
}

/** Runs in a new folder, and keeps the servers' data there only if the run does not pass. */
async function runInFolder(settings: RunSettings, passes: (result: Result) => boolean): Promise<Result> {
  const runs = join(".contrail", "faults");
  mkdirSync(runs, { recursive: true });
  const dir = mkdtempSync(join(runs, `seed-${settings.seed}-`));
  const length = settings.fsync ? `for ${settings.seconds} seconds` : "one power cut without fsync";
  console.log(`Seed ${settings.seed}, ${length}. The history is kept in ${dir}`);
  const result = await run(settings, dir);
  if (!passes(result)) process.exitCode = 1;
  else for (const data of ["servers", "disks"]) rmSync(join(dir, data), { recursive: true, force: true });
  return result;
}

const lostWrites = ({ violations }: Result): number => violations.filter(({ kind }) => kind === "lost").length;

const settings = parseSettings();
if (settings.powerCuts && settings.fsync) {
  const lost = lostWrites(await runInFolder({ ...settings, fsync: false }, (result) => lostWrites(result) > 0));
  if (lost === 0) {
    console.error("A power cut without fsync lost no write on this machine, so a run with fsync would prove nothing.");
    process.exit(1);
  }
  console.log(`Without fsync, ${lost} acknowledged writes were lost. So the check can fail.`);
}
console.log(report(await runInFolder(settings, ({ violations }) => violations.length === 0)));
