import { setImmediate } from "node:timers/promises";
import fc from "fast-check";
import { test } from "vitest";
import { commits } from "./commits.js";
import { lines } from "./lines.js";
import { links } from "./links.js";
import { names } from "./names.js";
import { records } from "./records.js";
import { stores } from "./stores.js";
import { values } from "./values.js";

const { seed = 1, seconds = 0, only = "" } = JSON.parse(process.env.CONTRAIL_FUZZ ?? "{}");
const all = [...commits, ...values, ...names, ...links, ...records, ...lines, ...stores];
const chosen = all.filter(({ name }) => name.includes(only));
const shareMs = (seconds * 1_000) / chosen.length;

for (const { name, runs, holds } of chosen) {
  test(name, { timeout: shareMs + 120_000 }, async () => {
    const end = performance.now() + shareMs;
    // Each round has a seed of its own, so a failure after an hour replays in a moment.
    let roundSeed = seed;
    let cases = 0;
    do {
      try {
        await fc.assert(holds, { seed: roundSeed, numRuns: runs });
      } catch (cause) {
        const replay = `npx -y pnpm@10 fuzz --seed ${roundSeed} --seconds 0 --only "${name}"`;
        throw new Error(`To replay this failure: ${replay}`, { cause });
      }
      cases += runs;
      roundSeed = (Math.imul(roundSeed, 1_103_515_245) + 12_345) & 0x7fffffff;
      await setImmediate();
    } while (performance.now() < end);
    if (seconds > 0) console.log(`${String(cases).padStart(9)} cases: ${name}`);
  });
}
