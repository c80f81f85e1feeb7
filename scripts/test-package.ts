import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { filesIn, repository } from "./files.js";

// Nothing installed in the checkout may stand in for what the package fails to bring.
const env: NodeJS.ProcessEnv = {
  ...process.env,
  NODE_PATH: undefined,
  PATH: process.env.PATH?.split(delimiter)
    .filter((dir) => !resolve(dir).startsWith(join(repository, "node_modules")))
    .join(delimiter),
  npm_config_loglevel: "error",
};

function run(cwd: string, command: string, ...args: string[]): void {
  execFileSync(command, args, { cwd, env, stdio: ["ignore", "inherit", "inherit"], timeout: 600_000 });
}

/** `name@version`, as installed here, so that the programs meet the versions in the lockfile. */
function pinned(name: string): string {
  return `${name}@${JSON.parse(readFileSync(join(repository, "node_modules", name, "package.json"), "utf8")).version}`;
}

/** Checks the manifest against the files, and that every entry's types resolve wherever its code does. */
function lint(tarball: string): void {
  const bin = join(repository, "node_modules/.bin");
  run(repository, join(bin, "publint"), "run", tarball, "--strict");
  run(repository, join(bin, "attw"), tarball, "--profile", "esm-only", "--format", "table-flipped", "--no-emoji");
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
  const help = execFileSync(join(dir, "node_modules/.bin/contrail"), ["--help"], { cwd: dir, env, encoding: "utf8" });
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
  // npm clones HEAD, so this half sees only what is committed.
  tryAsUser(join(scratch, "from-git"), `git+${pathToFileURL(resolve(repository))}`);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
