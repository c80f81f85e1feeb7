import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { repository } from "../../scripts/files.js";

const { exports } = JSON.parse(readFileSync(join(repository, "package.json"), "utf8"));
const folders = "runtime event store leases aggregate projection connection bus app http cli".split(" ");

// Every package declares all of these, so that an import is refused for its layer and not for being undeclared.
const manifest = {
  exports: "./src/index.ts",
  dependencies: Object.fromEntries(
    ["uuid", "nats", "@nats-io/kv", "contrail-es", ...folders.map((folder) => `@contrail-es/${folder}`)].map((name) => [
      name,
      "*",
    ]),
  ),
  peerDependencies: { vitest: "*" },
  devDependencies: { zod: "*" },
};

const hiddenField = 'import type { KV } from "@nats-io/kv"; export type Inside = KV & { protocol?: object };';

const allowed = [
  ["packages/event/src/deep", 'import "node:fs"; import "uuid"; import "../b.js"; import "@contrail-es/runtime";'],
  ["packages/event/src/a/b/c", 'import "../../../b.js"; await import("./c.js");'],
  ["packages/event/src", '// import "nats";\nexport const text = `import "nats"`;'],
  ["packages/event/test", 'import "contrail-es"; import "zod"; import "../../../test/support/a.js";'],
  ["packages/projection/src", 'import "@contrail-es/event"; import "@contrail-es/aggregate";'],
  ["packages/connection/src/nats-internals", `import "@nats-io/kv/internal"; ${hiddenField}`],
  ["packages/http/src", "export type Address = { protocol: string };"],
  ["packages/cli/src", 'import "@contrail-es/http"; import "@nats-io/kv"; await import("vitest");'],
  ["src", 'import "node:fs"; export { connect } from "@contrail-es/app";'],
  ["bench/test", 'import "@nats-io/kv"; import "../src/a.js";'],
  ...Object.keys(exports).map((entry) => ["examples/bank/src", `import "contrail-es${entry.slice(1)}";`]),
];

const layers = "The I/O layer imports only";
const unchecked = "cannot check this import";
const upwardForms = [
  ['import { a } from "@contrail-es/app";', layers],
  ['import type { A } from "@contrail-es/app";', layers],
  ['import "@contrail-es/app";', layers],
  ['export { a } from "@contrail-es/app";', layers],
  ['export type * from "@contrail-es/app";', layers],
  ['const load = async () => await import("@contrail-es/app");', layers],
  ["await import(`@contrail-es/app`);", unchecked],
  ['type A = import("@contrail-es/app").A;', unchecked],
  ['import a = require("@contrail-es/app");', layers],
  ['const a = require("@contrail-es/app");', unchecked],
  ['declare module "@contrail-es/app" {}', unchecked],
];

const refusedImports = [
  ["packages/runtime/src", "@contrail-es/event", "imports no other package"],
  ["packages/event/src", "@contrail-es/store", "imports only runtime"],
  ["packages/event/src", "@contrail-es/aggregate", "imports only runtime"],
  ["packages/leases/src", "@contrail-es/aggregate", "The store layer imports only"],
  ["packages/aggregate/src", "@contrail-es/bus", "Domain logic imports only"],
  ["packages/app/src", "@contrail-es/http", "only the layers below it"],
  ["packages/http/src", "@contrail-es/cli", "only the layers below it"],
  ...folders.map((folder) => [`packages/${folder}/src`, "contrail-es", "is the root"]),
  ...folders.map((folder) => [
    `packages/${folder}/src`,
    "@contrail-es/runtime/src/errors.js",
    folder === "runtime" ? "no other package" : "name",
  ]),
  ["packages/cli/src", "contrail-es/server", "is the root"],
  ["packages/runtime/src", "@nats-io/kv", "may not import NATS"],
  ["packages/store/src", "@nats-io/kv", "may not import NATS"],
  ["packages/aggregate/src", "@nats-io/kv", "may not import NATS"],
  ["packages/event/src", "nats", "may not import NATS"],
  ["packages/bus/src", "@nats-io/kv/internal", "nats-internals"],
  ["packages/app/src", "../../event/src/errors.js", "reaches outside"],
  ["packages/app/src", "../test/a.js", "reaches outside"],
  ["packages/app/src", "./../test/a.js", "reaches outside"],
  ["packages/app/src", "/a.js", "reaches outside"],
  ["packages/app/src/a", "../../test/a.js", "reaches outside"],
  ["packages/app/src/a/b", "../../../test/a.js", "reaches outside"],
  ["packages/app/src/a/b/c", "../../../../test/a.js", "reaches outside"],
  ["packages/app/src", "@contrail-es/event/src", "by their names"],
  ["packages/app/src", "@contrail-es/mystery", "isn't specified"],
  ["packages/app/src", "@contrail-es/server", "isn't specified"],
  ["packages/app/src", "lru-cache", "isn't specified"],
  ["packages/app/src", "zod", "isn't specified"],
  ["src", "zod", "only our packages"],
  ["src", "@contrail-es/app/src/index.js", "only our packages"],
  ["src", "../packages/app/src/index.js", "reaches outside"],
  ["examples/bank/src", "@contrail-es/event", "only the entries"],
  ["examples/bank/src", "../../../src/index.js", "reaches outside"],
  ["examples/bank/test", "../../shop/src/main.js", "reaches outside"],
  ["bench/test", "@contrail-es/event", "only the entries"],
  ["bench/test", "../../test/support/a.js", "reaches outside"],
  ["bench/src", "contrail-es/dist/index.js", "only the entries"],
  ["bench/src", "contrail-es/mystery", "only the entries"],
];

const refusedCode = [
  ["packages/app/src", 'await import("../../event/src/errors.js");', "reaches outside"],
  ["packages/connection/src", hiddenField, "nats-internals"],
];

const circles = {
  "packages/store/src/first.ts": 'import type { Second } from "./second.js"; export type First = Second[];',
  "packages/store/src/second.ts": 'import type { First } from "./first.js"; export type Second = { first: First };',
  "packages/aggregate/src/index.ts": 'export type { View } from "@contrail-es/projection"; export type Id = string;',
  "packages/projection/src/index.ts": 'import type { Id } from "@contrail-es/aggregate"; export type View = Id[];',
};

const cases = [
  ...allowed,
  ...upwardForms.map(([code]) => ["packages/bus/src", code]),
  ...refusedImports.map(([folder, name]) => [folder, `import "${name}";`]),
  ...refusedCode,
];
const fileOf = (folder, code) => `${folder}/case-${cases.findIndex(([f, c]) => f === folder && c === code)}.ts`;

let diagnostics = [];

// One run of Biome, with the repository's configuration, on a project that has a file for each case.
beforeAll(() => {
  const root = mkdtempSync(join(tmpdir(), "contrail-imports-"));
  try {
    const files = {
      "package.json": JSON.stringify({ dependencies: { "lru-cache": "*" }, devDependencies: { zod: "*" } }),
      ...Object.fromEntries(
        folders.map((folder) => [
          `packages/${folder}/package.json`,
          JSON.stringify({ name: `@contrail-es/${folder}`, ...manifest }),
        ]),
      ),
      ...Object.fromEntries(cases.map(([folder, code]) => [fileOf(folder, code), code])),
      ...circles,
    };
    for (const [file, content] of Object.entries(files)) {
      mkdirSync(dirname(join(root, file)), { recursive: true });
      writeFileSync(join(root, file), content);
    }
    for (const path of ["biome.json", ".gitignore", "scripts/lint"]) {
      cpSync(join(repository, path), join(root, path), { recursive: true });
    }
    mkdirSync(join(root, "node_modules/@contrail-es"), { recursive: true });
    for (const folder of folders) {
      symlinkSync(join(root, "packages", folder), join(root, "node_modules/@contrail-es", folder), "junction");
    }
    const biome = join(repository, "node_modules/@biomejs/biome/bin/biome");
    const args = [biome, "lint", "--reporter=rdjson", "--max-diagnostics=none"];
    const { stdout, stderr } = spawnSync(process.execPath, args, { cwd: root, encoding: "utf8" });
    if (!stdout.includes('"diagnostics"')) throw new Error(`Biome did not lint the project.\n${stderr}`);
    diagnostics = JSON.parse(stdout).diagnostics;
  } finally {
    rmSync(root, { recursive: true, force: true });
  }
});

/** The messages of the errors in `file`. Warnings, such as for an unused import, are left out. */
function errorsIn(file) {
  return diagnostics
    .filter(({ location, severity }) => location.path === file && severity === "ERROR")
    .map(({ message }) => message);
}

test("imports that point down, stay in a layer or use the public API are allowed", () => {
  expect(allowed.flatMap(([folder, code]) => errorsIn(fileOf(folder, code)).map((error) => [code, error]))).toEqual([]);
});

test.each(upwardForms)("an upward import is found when written as %s", (code, reason) => {
  expect(errorsIn(fileOf("packages/bus/src", code))).toEqual([expect.stringContaining(reason)]);
});

test.each(refusedImports)("%s may not import %s", (folder, name, reason) => {
  expect(errorsIn(fileOf(folder, `import "${name}";`))).toContainEqual(expect.stringContaining(reason));
});

test.each(refusedCode)("%s may not hold %s", (folder, code, reason) => {
  expect(errorsIn(fileOf(folder, code))).toEqual([expect.stringContaining(reason)]);
});

test.each(Object.keys(circles))("a circle of types is found at %s", (file) => {
  expect(errorsIn(file)).toEqual([expect.stringContaining("part of a cycle")]);
});
