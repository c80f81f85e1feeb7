import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { startCluster, startServer } from "contrail-es/server";
import type { Sample, Setting, Work } from "./work.js";
import type { Report } from "./worker.js";

/** How long and how often to measure. */
export interface Plan {
  readonly seconds: number;
  readonly runs: number;
  readonly scale: number;
}

/** All that was measured of one contender. */
export interface Measured {
  readonly name: string;
  readonly samples: Sample[];
  peakMegabytes: number;
}

/** Runs a work's contenders in turn, round after round, so that a noisy moment falls on all of them alike. */
export async function measure(work: Work, { seconds, runs, scale }: Plan): Promise<Measured[]> {
  const { sync, replicas = 1 } = work;
  await using nats = replicas > 1 ? await startCluster({ size: replicas, sync }) : await startServer({ sync });
  const setting: Setting = { servers: "urls" in nats ? [...nats.urls] : [nats.url], replicas, sync, seconds, scale };
  const workers: (Measured & { readonly child: ChildProcess })[] = [];
  try {
    for (const name of Object.keys(work.contenders)) {
      const child = fork(new URL("./worker.ts", import.meta.url), [JSON.stringify([work.id, name, setting])]);
      workers.push({ name, child, samples: [], peakMegabytes: 0 });
      await nextReport(child);
    }
    // Round 0 only warms up.
    for (let round = 0; round <= runs; round++) {
      for (const worker of round % 2 ? workers : workers.toReversed()) {
        worker.child.send("run");
        const { sample, peakMegabytes } = await nextReport(worker.child);
        worker.peakMegabytes = peakMegabytes;
        if (round > 0 && sample) worker.samples.push(sample);
      }
    }
    return workers.map(({ name, samples, peakMegabytes }) => ({ name, samples, peakMegabytes }));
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
