import type { Sample, Table } from "./benchmark.js";
import type { Comparison, ContenderResult } from "./measure.js";
import { median } from "./statistics.js";

const HEADER = [
  "| Work | Contender | Per second | Slowest to fastest run | Contrail ÷ this | p50 ms | p99 ms | Peak MB |",
  "|---|---|--:|--:|--:|--:|--:|--:|",
].join("\n");

/** A number to three significant digits. */
export const figure = (value: number): string => value.toLocaleString("en-US", { maximumSignificantDigits: 3 });

/** The heading of a Markdown table, and its first rows. */
export const tableHead = ({ heading }: Table): string => `\n## ${heading}\n\n${HEADER}`;

/** Contrail's rate over another's: the median of each round's own ratio. */
export function ratioTo({ samples }: ContenderResult, { measured }: Comparison): number {
  const ours = (measured[0] as ContenderResult).samples;
  return median(samples.map(({ perSecond }, round) => (ours[round] as Sample).perSecond / perSecond));
}

/** A comparison's rows of a Markdown table. */
export function tableRows(comparison: Comparison): string {
  const lines = comparison.measured.map((result, index) => {
    const { name, tuning, samples, peakMegabytes } = result;
    const rates = samples.map(({ perSecond }) => perSecond);
    const latency = (key: "p50Ms" | "p99Ms"): string =>
      samples[0]?.[key] === undefined ? "" : figure(median(samples.map((sample) => sample[key] ?? 0)));
    const remarks = [tuning, samples.at(-1)?.note].filter(Boolean).join(", ");
    const cells = [
      index === 0 ? comparison.title : "",
      remarks ? `${name} (${remarks})` : name,
      figure(median(rates)),
      `${figure(Math.min(...rates))} to ${figure(Math.max(...rates))}`,
      index === 0 ? "" : ratioTo(result, comparison).toFixed(2),
      latency("p50Ms"),
      latency("p99Ms"),
      peakMegabytes.toFixed(0),
    ];
    return `| ${cells.join(" | ")} |`;
  });
  return lines.join("\n");
}
