import { figure } from "../table.js";
import type { Footprint, Timing } from "./measure.js";

const megabytes = (bytes: number): string => figure(bytes / 1e6);
const count = (value: number): string => value.toLocaleString("en-US");
const row = (cells: readonly string[]): string => `| ${cells.join(" | ")} |`;

function head(heading: string, labels: readonly string[], figures: readonly string[]): string {
  const rule = `|${"---|".repeat(labels.length)}${"--:|".repeat(figures.length)}`;
  return `\n## ${heading}\n\n${row([...labels, ...figures])}\n${rule}`;
}

export const footprintHead = (name: string): string =>
  head(`The server of ${name}`, [], ["Commits", "Aggregates", "Filled in s", "Disk MB", "Restart s", "Idle MB"]);

export const footprintRow = (footprint: Footprint): string =>
  row([
    count(footprint.commits),
    count(footprint.aggregates),
    footprint.fillSeconds.toFixed(1),
    (footprint.diskBytes / 1e6).toFixed(1),
    footprint.restartSeconds.toFixed(2),
    (footprint.idleBytes / 1e6).toFixed(1),
  ]);

export const timingHead = (name: string): string =>
  head(
    `Calls on the log of ${name}`,
    ["Work"],
    [
      "Calls",
      "Per second",
      "p50 ms",
      "p99 ms",
      "Slowest ms",
      "MB read per call",
      "Of those, from disk",
      "Server's peak MB",
    ],
  );

export const timingRow = (timing: Timing): string =>
  row([
    timing.work,
    count(timing.calls),
    ...[timing.perSecond, timing.p50Ms ?? Number.NaN, timing.p99Ms ?? Number.NaN, timing.slowestMs].map(figure),
    (timing.bytesReadPerCall / 1e6).toFixed(2),
    (timing.bytesFromDiskPerCall / 1e6).toFixed(2),
    megabytes(timing.peakBytes),
  ]);
