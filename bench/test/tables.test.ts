import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { BENCHMARKS, selectTables, TABLES } from "../src/benchmarks.js";
import { readResults, saveResults } from "../src/saved-results.js";
import { checkStrace } from "../src/slow-disk/strace.js";

function emptyFolder() {
  const folder = mkdtempSync(join(tmpdir(), "contrail-results-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

test("a name selects one table or one row, and never both", () => {
  const names = [...TABLES.map(({ name }) => name), ...BENCHMARKS.map(({ id }) => id)];
  expect(new Set(names).size).toBe(names.length);
  expect(selectTables(["lone", "readers"]).map(({ benchmarks }) => benchmarks.map(({ id }) => id))).toEqual([
    ["subscriptions", "partitions"],
    ["lone"],
  ]);
  expect(selectTables([])).toEqual(TABLES);
});

test("saved results are read back, and a later file replaces every part of a row", () => {
  const folder = emptyFolder();
  const [first, second, other] = ["first", "second", "other"].map((name) => join(folder, name));
  const result = (id, title) => ({ id, title, measured: [{ name: "contrail", samples: [{ perSecond: 1 }] }] });
  saveResults(first, [result("lone", "kept"), result("growth", "old 1"), result("growth", "old 2")]);
  saveResults(second, [result("growth", "new")]);
  expect([...readResults([first, second]).values()]).toEqual([[result("lone", "kept")], [result("growth", "new")]]);

  writeFileSync(other, "{}");
  expect(() => readResults([other])).toThrow(/was not written by bench --json/);
});

test("without strace, the rows with a slow disk say how to get it", () => {
  expect(() => checkStrace({ PATH: emptyFolder() })).toThrow(/apt-get install strace/);
});
