import { readFileSync, writeFileSync } from "node:fs";
import type { Comparison } from "./measure.js";

export function saveResults(file: string, comparisons: readonly Comparison[]): void {
  writeFileSync(file, `${JSON.stringify({ comparisons }, undefined, 2)}\n`);
}

/** The results in these files, by the id of their benchmark. A later file replaces what an earlier one has for an id. */
export function readResults(files: readonly string[]): Map<string, Comparison[]> {
  const results = new Map<string, Comparison[]>();
  for (const file of files) {
    const comparisons: Comparison[] | undefined = JSON.parse(readFileSync(file, "utf8"))?.comparisons;
    if (!Array.isArray(comparisons)) throw new Error(`${file} was not written by bench --json.`);
    for (const { id } of comparisons)
      results.set(
        id,
        comparisons.filter((each) => each.id === id),
      );
  }
  return results;
}
