import { workOf } from "./history.js";
import { writeSkewsIn } from "./on-call.js";
import type { Result } from "./run.js";

const SHOWN_PER_KIND = 5;

/** A run's figures and violations, as text. */
export function report({ serverVersion, faults, history, sharedCommits, violations }: Result): string {
  const { calls, terms, log, lives, recoveries } = history;
  const row = (name: string, ...cells: (string | number)[]): string =>
    `  ${name.padEnd(34)}${cells.map((cell) => String(cell).padStart(10)).join("")}`;
  const percentiles = (name: string, times: number[]): string => {
    const sorted = times.map(Math.round).sort((a, b) => a - b);
    return row(name, ...[0.5, 0.9, 1].map((share) => sorted[Math.ceil(share * sorted.length) - 1] ?? "-"));
  };
  const operations = [...workOf(history), "burst"].map((work) => {
    const ofKind = calls.filter((call) => call.work === work);
    const done = ofKind.filter(({ tallies }) => tallies).length;
    const refused = ofKind.filter(({ code }) => code && code !== "OUTCOME_UNKNOWN").length;
    return row(work, done, refused, ofKind.length - done - refused);
  });
  const found = [...new Set(violations.map(({ kind }) => kind))].flatMap((kind) => {
    const ofKind = violations.filter((violation) => violation.kind === kind);
    return [row(kind, ofKind.length), ...ofKind.slice(0, SHOWN_PER_KIND).map(({ detail }) => `    ${detail}`)];
  });
  return [
    `Server: nats-server ${serverVersion}`,
    `Faults: ${faults.length}`,
    ...[...new Set(faults)].sort().map((kind) => row(kind, faults.filter((fault) => fault === kind).length)),
    `Calls: ${calls.length}, which stored ${log.length} events. Terms as leader: ${terms.length}`,
    row("", "done", "refused", "unknown"),
    ...operations,
    `Commits stored in shared batches: ${sharedCommits}`,
    `Live queries: ${lives.length}, which gave ${lives.reduce((sum, { pages }) => sum + pages.length, 0)} pages`,
    ...(history.allowsWriteSkew ? [`Write skews, which this server allows: ${writeSkewsIn(log).length}`] : []),
    `Recoveries: ${recoveries.length}`,
    row("ms", "median", "90%", "longest"),
    percentiles(
      "until the servers are healthy",
      recoveries.map(({ serversMs }) => serversMs),
    ),
    percentiles(
      "from then until all work runs",
      recoveries.map(({ workMs }) => workMs),
    ),
    `Violations: ${violations.length}`,
    ...found,
  ].join("\n");
}
