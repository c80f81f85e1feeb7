import { readFileSync } from "node:fs";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { entriesOf } from "./entries.js";

/** The dependencies that are published only as ES modules. CommonJS cannot load them, so the bundle holds a copy. */
const esmOnly = ["uuid"];

const bundleFile = "commonjs-bundle.cjs";

/**
 * By path within dist, the files for loaders that cannot `require` an ES module, such as Jest's. They are made from the
 * ES modules in `root`/dist. All entries share one bundle, so that they share their classes and their state.
 */
export function commonJsFiles(root: string): Map<string, Buffer> {
  const entries = entriesOf(root).map(({ file }) => file);
  if (entries.length === 0) return new Map();
  const files = new Map([[bundleFile, Buffer.from(bundle(root, entries))]]);
  for (const entry of entries) {
    files.set(`${entry}.cjs`, Buffer.from(`module.exports = require("./${bundleFile}")["${entry}"]();\n`));
    files.set(`${entry}.d.cts`, Buffer.from(declarations(entry)));
  }
  return files;
}

/** Exports a function for each entry, so that only the code of the entries in use is evaluated. */
function bundle(root: string, entries: string[]): string {
  const { dependencies, peerDependencies } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const { outputFiles, warnings } = buildSync({
    stdin: {
      contents: entries.map((entry) => `exports["${entry}"] = () => require("./${entry}.js");`).join("\n"),
      resolveDir: join(root, "dist"),
    },
    absWorkingDir: root,
    bundle: true,
    platform: "node",
    format: "cjs",
    target: "node20.19",
    // Jest runs `import()` only behind a flag, so `import()` becomes `require`.
    supported: { "dynamic-import": false },
    external: Object.keys({ ...dependencies, ...peerDependencies }).filter((name) => !esmOnly.includes(name)),
    // ES modules are strict, and the code must behave the same here.
    banner: { js: ['"use strict";', ...esmOnly.map((name) => licenseOf(root, name))].join("\n") },
    tsconfigRaw: {},
    logLevel: "silent",
    write: false,
  });
  // For example a use of `import.meta`, which would be empty in the bundle.
  const problems = warnings.map(({ location, text }) => `${location?.file}:${location?.line}: ${text}`);
  if (problems.length > 0) throw new Error(problems.join("\n"));
  return outputFiles.map(({ text }) => text).join("");
}

function licenseOf(root: string, name: string): string {
  return `/*! This file includes ${name}.\n\n${readFileSync(join(root, "node_modules", name, "LICENSE.md"), "utf8")}*/`;
}

/** Re-exports the ES module's types. A copy of them would make a class with private members two different types. */
function declarations(entry: string): string {
  return `// @ts-ignore Under "module": "node16" this line is an error, since it could not run. Only its types are used.
export * from "./${entry}.js";
`;
}
