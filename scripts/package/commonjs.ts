import assert from "node:assert/strict";
import { cpSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { repository } from "../files.js";
import { outputOf, pinned, run, tool } from "./run.js";

/** The NATS client is CommonJS and requires Node's modules, and an ES module has no `require` unless it makes one. */
const requireBanner =
  "--banner:js=import { createRequire as bundleRequire } from 'node:module'; const require = bundleRequire(import.meta.url);";

/** Installs `tarball` into a copy of scripts/consumer-commonjs at `dir`, and uses it from tsc, Jest and esbuild. */
export function tryFromCommonJs(dir: string, tarball: string): void {
  console.log("npm install, in a CommonJS project");
  cpSync(join(repository, "scripts/consumer-commonjs"), dir, { recursive: true });
  run(dir, "npm", "install", "--no-audit", "--no-fund", tarball, ...["@types/node", "zod"].map(pinned));
  tryCompilers(dir);
  run(dir, process.execPath, "node_modules/jest/bin/jest.js", "--runInBand", "--silent");
  tryBundles(dir);
}

function tryCompilers(dir: string): void {
  const typescript5 = join(dir, "node_modules/.bin/tsc");
  for (const [name, compiler, flags] of [
    // This mode ignores `exports` in package.json, so the NATS client's own declarations do not compile in it.
    ["TypeScript 5", typescript5, "--module commonjs --skipLibCheck"],
    ["TypeScript 5", typescript5, "--module node16"],
    ["TypeScript 7", tool("tsc"), "--module node16"],
  ] as const) {
    run(dir, compiler, ...flags.split(" "), "--outDir", "out");
    expectDone(dir, "out/main.js");
    console.log(`  ${name} with ${flags} type-checks and runs`);
  }
  expectDone(dir, "--no-experimental-require-module", "out/main.js");
  console.log("  it also runs where Node cannot require an ES module");
  rmSync(join(dir, "out"), { recursive: true });
  expectDone(dir, "one-copy.js");
  console.log("  require and import give the same copy");
}

function tryBundles(dir: string): void {
  // A folder with no node_modules above it, so that a bundle must hold all that it needs.
  const alone = mkdtempSync(join(tmpdir(), "contrail-bundle-"));
  const bundle = (source: string, outfile: string, ...flags: string[]): string => {
    run(
      dir,
      tool("esbuild"),
      source,
      "--bundle",
      "--platform=node",
      "--log-level=warning",
      `--outfile=${outfile}`,
      ...flags,
    );
    return outfile;
  };
  try {
    for (const minify of [[], ["--minify"]]) {
      expectDone(alone, bundle("main.ts", join(alone, "main.cjs"), "--format=cjs", ...minify));
      expectDone(alone, bundle("main.ts", join(alone, "main.mjs"), "--format=esm", requireBanner, ...minify));
    }
    expectDone(alone, bundle("one-copy.js", join(alone, "one-copy.cjs"), "--format=cjs"));
    expectDone(dir, bundle("main.ts", join(dir, "external.mjs"), "--format=esm", "--packages=external"));
    // The manual quotes this error. Once it is gone, the banner can go too.
    const withoutBanner = bundle("main.ts", join(alone, "main.mjs"), "--format=esm");
    assert.throws(() => expectDone(alone, withoutBanner), /Dynamic require of "[\w:]+" is not supported/);
    console.log("  esbuild's bundles run, as CommonJS and as an ES module, minified or not");
  } finally {
    rmSync(alone, { recursive: true, force: true });
  }
}

function expectDone(cwd: string, ...args: string[]): void {
  assert.equal(outputOf(cwd, process.execPath, ...args), "done\n");
}
