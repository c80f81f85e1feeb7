import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { differences, flawsIn, unexportedTypes } from "../../scripts/api/rules.js";

const report = (...lines: string[]) => ["## Report", "```ts", ...lines, "```", ""].join("\n");

test("an export without a doc comment is a flaw, under its own name or another", () => {
  const flaws = flawsIn(
    report(
      "// @public (undocumented)",
      "export function open(): void;",
      "// @public (undocumented)",
      "interface Node_2 {}",
      "export { Node_2 as Node }",
      "// @public (undocumented)",
      "interface OnlyReached {}",
      "// @public",
      "export function close(): void;",
    ),
  );
  expect(flaws).toEqual(["no doc comment on: export function open(): void;", "no doc comment on: interface Node_2 {}"]);
});

test("the type any is a flaw even in a type that is only reached, but the word is not", () => {
  const flaws = flawsIn(report("type Reached = Promise<any[]>;", 'export const version: { any: "any" };'));
  expect(flaws).toEqual(["`any` in: type Reached = Promise<any[]>;"]);
});

test("a report that is changed, longer, missing or left over is a difference", () => {
  const dir = mkdtempSync(join(tmpdir(), "contrail-api-"));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  for (const file of ["same", "changed", "longer", "stale"]) writeFileSync(join(dir, file), "a\nb");
  const reports = { same: "a\nb", changed: "a\nc", longer: "a\nb\nc", added: "a" };
  expect(differences(dir, new Map(Object.entries(reports))).slice(0, -1)).toEqual([
    "api/changed:2 differs.\n  - b\n  + c",
    "api/longer:3 differs.\n  - \n  + c",
    "api/added is missing.",
    "api/stale reports on no entry.",
  ]);
});

test("a type in a signature must be exported by some entry, unless it is a listed helper", () => {
  const reports = {
    main: report("export interface Shared {}", "export type Handler = string;", "type Helper = 1;", "type Lost = 2;"),
    other: report("interface Shared {}", "type Handler = number;", "interface Node_2 {}", "export { Node_2 as Node }"),
  };
  expect(unexportedTypes(new Map(Object.entries(reports)), ["Helper", "Gone"])).toEqual([
    "api/main: a signature names Lost, which no entry exports.",
    "api/other: a signature names Handler, which no entry exports.",
    "Gone is no longer a hidden helper. Remove it from scripts/api/rules.ts.",
  ]);
});
