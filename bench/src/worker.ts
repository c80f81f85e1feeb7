// One contender in a process of its own, so that its memory and its garbage are nobody else's.
import type { Sample, Setting } from "./benchmark.js";
import { WORKS } from "./benchmarks.js";

/** What a worker says when it is ready, and after each run. */
export interface Report {
  readonly sample?: Sample;
  readonly tuning?: string | undefined;
  readonly peakMegabytes: number;
}

const [workId, name, setting] = JSON.parse(process.argv[2] as string) as [string, string, Setting];
const contender = WORKS.find((work) => work.id === workId)?.contenders[name];
if (!contender) throw new Error(`${workId} has no contender ${name}`);

const runner = await contender(setting);
const report = (sample?: Sample): unknown =>
  process.send?.({ sample, tuning: runner.tuning, peakMegabytes: process.resourceUsage().maxRSS / 1024 });
process.on("message", async (part: number) => report(await runner.run(part)));
process.once("disconnect", () => runner.close().finally(() => process.exit()));
report();
