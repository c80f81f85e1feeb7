import { execFileSync } from "node:child_process";
import { readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { buildDist } from "../../scripts/dist.js";
import { filesIn, repository } from "../../scripts/files.js";
import { scratch } from "./scratch.js";

const read = (root, file) => readFileSync(join(root, file), "utf8");

function project() {
  const configs = ["tsconfig.json", "tsconfig.base.json", "tsconfig.build.json"];
  const root = scratch({
    ...Object.fromEntries(configs.map((file) => [file, read(repository, file)])),
    "package.json": { type: "module" },
    "src/bin.ts": '#!/usr/bin/env node\nimport { greet } from "@contrail-es/new";\nconsole.log(await greet());',
    "packages/new/src/index.ts":
      '/** Greets. */\nexport const greet = async () => (await import("@contrail-es/low")).word;',
    "packages/new/src/static/page.html": "<p>hello</p>",
    "packages/low/src/index.ts": 'export const word = "@contrail-es/low";',
  });
  symlinkSync(join(repository, "node_modules"), join(root, "node_modules"), "junction");
  buildDist(root);
  return root;
}

test("new packages, entries and assets build into a dist that runs with no workspace links", () => {
  const root = project();
  expect(execFileSync(join(root, "dist/bin.js"), { encoding: "utf8" })).toBe("@contrail-es/low\n");
  expect(read(root, "dist/packages/new/index.d.ts")).toContain("/** Greets. */");
  expect(read(root, "dist/packages/new/static/page.html")).toBe("<p>hello</p>");
});

test("a rebuild replaces what changed, removes what is gone and touches nothing else", () => {
  const root = project();
  const { ino, mtimeMs } = statSync(join(root, "dist/bin.js"));
  writeFileSync(join(root, "packages/low/src/index.ts"), 'export const word = "changed";');
  rmSync(join(root, "packages/new/src/static/page.html"));
  buildDist(root);
  expect(read(root, "dist/packages/low/index.js")).toContain("changed");
  expect(filesIn(join(root, "dist"))).not.toContain("packages/new/static/page.html");
  expect(statSync(join(root, "dist/bin.js"))).toMatchObject({ ino, mtimeMs });
});

test("a syntax error or a missing package fails the build and leaves dist as it was", () => {
  const root = project();
  const before = read(root, "dist/bin.js");
  writeFileSync(join(root, "src/bin.ts"), "export const = ;");
  expect(() => buildDist(root)).toThrow(/src\/bin\.ts\(1,/);
  writeFileSync(join(root, "src/bin.ts"), 'import "@contrail-es/absent";');
  expect(() => buildDist(root)).toThrow("there is no packages/absent/src/index.ts");
  expect(read(root, "dist/bin.js")).toBe(before);
});
