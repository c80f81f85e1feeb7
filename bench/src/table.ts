import type { Measured } from "./measure.js";
import { median } from "./statistics.js";
import type { Sample, Work } from "./work.js";

export const HEADER = [
  "| Work | Contender | Per second | Slowest to fastest run | Contrail ÷ this | p50 ms | p99 ms | Peak MB |",
  "|---|---|--:|--:|--:|--:|--:|--:|",
].join("\n");

const figure = (value: number): string => value.toLocaleString("en-US", { maximumSignificantDigits: 3 });

/** A work's rows of a Markdown table. The ratio is the median of each round's own ratio. */
export function rows(work: Work, measured: readonly Measured[]): string {
  const ours = measured.find(({ name }) => name === "contrail")?.samples ?? [];
  const lines = measured.map(({ name, samples, peakMegabytes }, index) => {
    const rates = samples.map(({ perSecond }) => perSecond);
    const ratio = median(rates.map((rate, round) => (ours[round] as Sample).perSecond / rate));
    const latency = (key: "p50Ms" | "p99Ms"): string =>
      samples[0]?.[key] === undefined ? "" : figure(median(samples.map((sample) => sample[key] ?? 0)));
    const cells = [
      index === 0 ? work.title : "",
      name,
      figure(median(rates)),
      `${figure(Math.min(...rates))} to ${figure(Math.max(...rates))}`,
      name === "contrail" ? "" : ratio.toFixed(2),
      latency("p50Ms"),
      latency("p99Ms"),
      peakMegabytes.toFixed(0),
    ];
    return `| ${cells.join(" | ")} |`;
  });
  return lines.join("\n");
}
