import { writeFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { findPostgres } from "../postgres-programs.js";
import { Layout } from "./layout.js";
import { type Footprint, fill, type Timing, timeCalls } from "./measure.js";
import { startContrail } from "./stores/contrail.js";
import { footprintHead, footprintRow, timingHead, timingRow } from "./tables.js";

const STORES = ["contrail", "emmett"];
const MIN_COMMITS = 40_000;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    commits: { type: "string", default: "10000000" },
    seconds: { type: "string", default: "2" },
    compression: { type: "string" },
    json: { type: "string" },
  },
});
const [commits, seconds] = [Number(values.commits), Number(values.seconds)];
const compression = values.compression === "s2" ? values.compression : undefined;
const names = positionals.length > 0 ? positionals : STORES;
const isValid =
  Number.isSafeInteger(commits) &&
  commits >= MIN_COMMITS &&
  seconds > 0 &&
  compression === values.compression &&
  names.every((name) => STORES.includes(name));
if (!isValid || process.platform !== "linux") {
  console.error(`Usage: bench:large [--commits 10000000] [--seconds 2] [--compression s2] [--json file] [${STORES.join(" | ")}]...

It needs Linux, and at least ${MIN_COMMITS} commits. --seconds is how long appends are timed.`);
  process.exit(2);
}
if (names.includes("emmett")) findPostgres();

// nats-server has no limit of its own on the blocks that it holds. Near this one, Go collects garbage sooner.
process.env.GOMEMLIMIT ??= "12GiB";
// Ends by way of the handlers that stop the servers and delete their gigabytes.
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => process.exit(1));

console.log(
  "Cold: the server was just restarted. The system's page cache is left as it is, and may hold all of its files.",
);
const results: { name: string; footprints: Footprint[]; timings: Timing[] }[] = [];
const save = (): void => {
  if (values.json) writeFileSync(values.json, `${JSON.stringify({ results }, undefined, 2)}\n`);
};

// One after the other, so that neither takes memory or a core from the other.
for (const name of names) {
  const layout = new Layout(commits);
  await using store = await (name === "contrail"
    ? startContrail(layout, compression)
    : (await import("./stores/emmett.js")).startEmmett(layout));
  const result: (typeof results)[number] = { name: store.name, footprints: [], timings: [] };
  results.push(result);

  console.log(footprintHead(store.name));
  for await (const footprint of fill(store, layout)) {
    console.log(footprintRow(footprint));
    result.footprints.push(footprint);
    save();
  }
  console.log(timingHead(store.name));
  for await (const timing of timeCalls(store, layout, seconds)) {
    console.log(timingRow(timing));
    result.timings.push(timing);
    save();
  }
}
