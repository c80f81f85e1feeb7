import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { filesIn, repository } from "./files.js";
import { tryFromCommonJs } from "./package/commonjs.js";
import { outputOf, pinned, run, tool } from "./package/run.js";

/** Checks the manifest against the files, and that every entry's types resolve wherever its code does. */
function lint(tarball: string): void {
  run(repository, tool("publint"), "run", tarball, "--strict");
  run(repository, tool("attw"), tarball, "--format", "table-flipped", "--no-emoji");
}

/** Installs `source` into a new project at `dir`, then compiles and runs every program in scripts/consumer. */
function tryAsUser(dir: string, source: string): void {
  console.log(`npm install ${source}`);
  cpSync(join(repository, "scripts/consumer"), dir, { recursive: true });
  writeFileSync(join(dir, "package.json"), JSON.stringify({ private: true, type: "module" }));
  run(dir, "npm", "install", "--no-audit", "--no-fund", source, ...["typescript", "@types/node", "zod"].map(pinned));
  compileAndRun(dir);
  tryBin(dir);
}

/** The help loads every command, and with them all that the bin depends on. */
function tryBin(dir: string): void {
  const help = outputOf(dir, join(dir, "node_modules/.bin/contrail"), "--help");
  if (!help.startsWith("Usage: contrail")) throw new Error(`contrail --help printed: ${help}`);
  console.log("  the contrail bin runs");
}

/** Adds the optional peers to that project, and the programs that need them. */
function tryWithPeers(dir: string): void {
  rmSync(join(dir, "out"), { recursive: true });
  for (const program of filesIn(join(repository, "scripts/consumer")))
    if (program.endsWith(".ts")) rmSync(join(dir, program));
  cpSync(join(repository, "scripts/consumer-peers"), dir, { recursive: true });
  run(dir, "npm", "install", "--no-audit", "--no-fund", ...["pg", "@types/pg"].map(pinned));
  compileAndRun(dir);
}

function compileAndRun(dir: string): void {
  run(dir, process.execPath, "node_modules/typescript/bin/tsc");
  for (const program of filesIn(join(dir, "out"))) {
    run(dir, process.execPath, join("out", program));
    console.log(`  ${program} type-checks and runs`);
  }
}

const scratch = mkdtempSync(join(tmpdir(), "contrail-package-"));
try {
  const packed = join(scratch, "packed");
  mkdirSync(packed);
  run(repository, "npm", "pack", "--pack-destination", packed);
  const [tarball] = filesIn(packed);
  if (!tarball) throw new Error("npm pack wrote no tarball.");
  lint(join(packed, tarball));
  tryAsUser(join(scratch, "from-tarball"), join(packed, tarball));
  tryWithPeers(join(scratch, "from-tarball"));
  tryFromCommonJs(join(scratch, "commonjs"), join(packed, tarball));
  // npm clones HEAD, so this install sees only what is committed.
  tryAsUser(join(scratch, "from-git"), `git+${pathToFileURL(resolve(repository))}`);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
