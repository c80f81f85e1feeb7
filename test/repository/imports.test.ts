import { expect, test } from "vitest";
import { importViolations } from "../../scripts/imports/rules.js";
import { scratch } from "./scratch.js";

const folders = ["event", "aggregate", "projection", "bus", "app", "http", "cli"];
const shared = { uuid: "*", nats: "*", "@nats-io/kv": "*" };
const workspace = Object.fromEntries(folders.map((folder) => [`@contrail-es/${folder}`, "workspace:*"]));

function violations(files) {
  const manifest = { dependencies: { ...shared, ...workspace, zod: "*" }, peerDependencies: { vitest: "*" } };
  return importViolations(
    scratch({
      "package.json": {
        exports: { ".": {}, "./server": {} },
        dependencies: { ...shared, "lru-cache": "*" },
        peerDependencies: { vitest: "*" },
        devDependencies: { zod: "*" },
      },
      ...Object.fromEntries(folders.map((folder) => [`packages/${folder}/package.json`, manifest])),
      ...files,
    }),
  );
}

test("imports that point down, stay in a layer or use the public API are allowed", () => {
  expect(
    violations({
      "packages/event/src/deep/a.ts": 'import "node:fs"; import "uuid"; import "../b.js";',
      "packages/event/src/b.ts": '// import "nats";\nconst text = `import "nats"`;',
      "packages/projection/src/a.ts": 'import "@contrail-es/event"; import "@contrail-es/aggregate";',
      "packages/bus/src/a.ts": 'import "@nats-io/kv/internal";',
      "packages/cli/src/a.ts": 'import "@contrail-es/http"; import "@nats-io/kv"; await import("vitest");',
      "src/index.ts": 'export { connect } from "@contrail-es/app";',
      "bench/src/a.ts": 'import "contrail-es"; import "contrail-es/server"; import "@nats-io/kv";',
    }),
  ).toEqual([]);
});

test.each([
  'import { a } from "@contrail-es/app";',
  'import type { A } from "@contrail-es/app";',
  'import "@contrail-es/app";',
  'export { a } from "@contrail-es/app";',
  'export type * from "@contrail-es/app";',
  'const load = async () => await import("@contrail-es/app");',
  "await import(`@contrail-es/app`);",
  'type A = import("@contrail-es/app").A;',
  'import a = require("@contrail-es/app");',
  'const a = require("@contrail-es/app");',
])("an upward import is found when written as %s", (code) => {
  expect(violations({ "packages/bus/src/a.ts": `\n${code}` })).toEqual([
    'packages/bus/src/a.ts:2: "@contrail-es/app" points up, from the I/O layer to wiring.',
  ]);
});

test.each([
  ["packages/event/src/a.ts", "@contrail-es/aggregate", "points up"],
  ["packages/aggregate/src/a.ts", "@contrail-es/bus", "points up"],
  ["packages/app/src/a.ts", "@contrail-es/http", "points up"],
  ["packages/http/src/a.ts", "@contrail-es/cli", "points up"],
  ["packages/cli/src/a.ts", "contrail-es", "is the root"],
  ["packages/aggregate/src/a.ts", "@nats-io/kv", "is NATS"],
  ["packages/event/src/a.ts", "nats", "is NATS"],
  ["packages/app/src/a.ts", "../../event/src/errors.js", "reaches outside"],
  ["packages/app/src/a.ts", "@contrail-es/event/src/errors.js", "reaches into"],
  ["packages/app/src/a.ts", "@contrail-es/mystery", "is not a package"],
  ["packages/app/src/a.ts", "@contrail-es/server", "is not a dependency or peer of this package"],
  ["packages/app/src/a.ts", "lru-cache", "is not a dependency or peer of this package"],
  ["packages/app/src/a.ts", "zod", "is not a dependency or peer of the root"],
  ["src/index.ts", "zod", "is not a dependency or peer of the root"],
  ["src/index.ts", "../packages/app/src/index.js", "reaches outside"],
  ["examples/bank/src/a.ts", "@contrail-es/event", "is private"],
  ["examples/bank/src/a.ts", "../../../src/index.js", "reaches outside"],
  ["bench/test/a.ts", "@contrail-es/event", "is private"],
  ["bench/src/a.ts", "contrail-es/dist/index.js", "is not an entry"],
])("%s may not import %s, which %s", (file, name, reason) => {
  expect(violations({ [file]: `import "${name}";` })).toEqual([
    expect.stringContaining(`${file}:1: "${name}" ${reason}`),
  ]);
});

test("a cycle within a layer is reported with its path", () => {
  expect(
    violations({
      "packages/aggregate/src/a.ts": 'import type { P } from "@contrail-es/projection";',
      "packages/projection/src/a.ts": 'import "@contrail-es/aggregate";',
    }),
  ).toEqual(["packages: import cycle aggregate -> projection -> aggregate"]);
});

test("a package with no layer is an error", () => {
  expect(violations({ "packages/mystery/src/a.ts": "" })).toEqual([
    expect.stringContaining("packages/mystery: has no layer"),
  ]);
});
