// One contender in a process of its own, so that its memory use and garbage collection do not affect the others.
import type { Environment, Sample } from "./benchmark.js";
import { BENCHMARKS } from "./benchmarks.js";

/** What a worker says when it is ready, and after each run. */
export interface Report {
  readonly sample?: Sample;
  readonly tuning?: string | undefined;
  readonly peakMegabytes: number;
}

const [benchmarkId, name, environment] = JSON.parse(process.argv[2] as string) as [string, string, Environment];
const contender = BENCHMARKS.find((benchmark) => benchmark.id === benchmarkId)?.contenders[name];
if (!contender) throw new Error(`${benchmarkId} has no contender ${name}`);

const prepared = await contender(environment);
const report = (sample?: Sample): unknown =>
  process.send?.({ sample, tuning: prepared.tuning, peakMegabytes: process.resourceUsage().maxRSS / 1024 });
process.on("message", async (part: number) => report(await prepared.run(part)));
process.once("disconnect", () => prepared.close().finally(() => process.exit()));
report();
