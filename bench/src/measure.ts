import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import type { Benchmark, Environment, Sample } from "./benchmark.js";
import { startServers } from "./servers.js";
import type { Report } from "./worker.js";

/** How long and how often to measure. */
export interface MeasurementPlan {
  readonly seconds: number;
  readonly runs: number;
  readonly scale: number;
}

/** All that was measured of one contender. */
export interface ContenderResult {
  readonly name: string;
  readonly tuning: string | undefined;
  readonly samples: Sample[];
  peakMegabytes: number;
}

/** The results of a benchmark, or of one part of it, with Contrail first. */
export interface Comparison {
  /** The id of its benchmark. */
  readonly id: string;
  readonly title: string;
  readonly measured: readonly ContenderResult[];
}

/** Runs a benchmark's contenders in turn, round after round, so that a noisy moment falls on all of them alike. */
export async function measure(benchmark: Benchmark, { seconds, runs, scale }: MeasurementPlan): Promise<Comparison[]> {
  const { contenders, title, parts } = benchmark;
  await using servers = await startServers(benchmark);
  const environment: Environment = { ...servers.environment, seconds, scale };
  const workers: { readonly name: string; readonly child: ChildProcess; tuning?: string | undefined }[] = [];
  try {
    for (const name of Object.keys(contenders)) {
      const child = fork(new URL("./worker.ts", import.meta.url), [JSON.stringify([benchmark.id, name, environment])]);
      const worker: (typeof workers)[number] = { name, child };
      workers.push(worker);
      worker.tuning = (await nextReport(child)).tuning;
    }
    const comparisons: Comparison[] = [];
    for (const [part, partTitle] of (parts?.map((each) => `${title}: ${each}`) ?? [title]).entries()) {
      const measured = workers.map((worker) => ({
        tuning: undefined,
        ...worker,
        samples: [] as Sample[],
        peakMegabytes: 0,
      }));
      // Round 0 only warms up.
      for (let round = benchmark.once ? 1 : 0; round <= (benchmark.once ? 1 : runs); round++) {
        for (const contender of round % 2 ? measured : measured.toReversed()) {
          contender.child.send(part);
          const { sample, peakMegabytes } = await nextReport(contender.child);
          contender.peakMegabytes = peakMegabytes;
          if (round > 0 && sample) contender.samples.push(sample);
        }
      }
      comparisons.push({
        id: benchmark.id,
        title: partTitle,
        measured: measured.map(({ child: _child, ...result }) => result),
      });
    }
    return comparisons;
  } finally {
    for (const { child } of workers.filter(({ child }) => child.connected)) {
      child.disconnect();
      await once(child, "exit");
    }
  }
}

function nextReport(child: ChildProcess): Promise<Report> {
  return new Promise((resolve, reject) => {
    const failed = (): void => reject(new Error("A contender failed. Its error is above."));
    child.once("exit", failed);
    child.once("message", (report: Report) => {
      child.off("exit", failed);
      resolve(report);
    });
  });
}
