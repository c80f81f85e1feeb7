import { parseArgs } from "node:util";
import { measure } from "./measure.js";
import { HEADER, rows } from "./table.js";
import { WORKS } from "./works.js";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    seconds: { type: "string", default: "2" },
    runs: { type: "string", default: "5" },
    scale: { type: "string", default: "1" },
  },
});
const plan = { seconds: Number(values.seconds), runs: Number(values.runs), scale: Number(values.scale) };
const ids = WORKS.map(({ id }) => id);
if (!Object.values(plan).every((value) => value > 0) || !positionals.every((id) => ids.includes(id))) {
  console.error(`Usage: bench [--seconds 2] [--runs 5] [--scale 1] [${ids.join(" | ")}]...`);
  process.exit(2);
}

console.log(HEADER);
for (const work of WORKS) {
  if (positionals.length === 0 || positionals.includes(work.id)) console.log(rows(work, await measure(work, plan)));
}
