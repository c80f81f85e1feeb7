import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, posix } from "node:path";
import { commonJsFiles } from "./build/commonjs.js";
import { specifiersIn } from "./build/specifiers.js";
import { filesIn, foldersIn } from "./files.js";
import { tsc } from "./tsc.js";

/** Contents by path within dist. */
type Output = Map<string, Buffer>;

/** Brings `root`/dist up to date with `src` and every package's `src`. A failed compile leaves it as it was. */
export function buildDist(root: string): void {
  const output: Output = new Map([...assets(root), ...compile(root)]);
  const dist = join(root, "dist");
  for (const [file, content] of output) writeIfChanged(join(dist, file), content);
  // The CommonJS files are bundled from the modules that have just been written.
  for (const [file, content] of commonJsFiles(root)) {
    output.set(file, content);
    writeIfChanged(join(dist, file), content);
  }
  for (const file of filesIn(dist)) {
    // A `.partial` file may belong to another build that is under way.
    if (!output.has(file) && !file.endsWith(".partial")) rmSync(join(dist, file), { force: true });
  }
}

/** `src/a` goes to `a`, and `packages/p/src/a` to `packages/p/a`. */
function pathInDist(source: string): string {
  return source.replace(/^(packages\/[^/]+\/)?src\//, "$1");
}

function assets(root: string): Output {
  const dirs = ["src", ...foldersIn(join(root, "packages")).map((name) => `packages/${name}/src`)];
  const sources = dirs.flatMap((dir) => filesIn(join(root, dir)).map((file) => `${dir}/${file}`));
  return new Map(
    sources
      .filter((file) => !/\.[cm]?ts$/.test(file))
      .map((file) => [pathInDist(file), readFileSync(join(root, file))]),
  );
}

function compile(root: string): Output {
  const outDir = mkdtempSync(join(tmpdir(), "contrail-build-"));
  try {
    const errors = tsc(root, ["--project", "tsconfig.build.json", "--outDir", outDir]);
    if (errors) throw new Error(errors);
    return new Map(
      filesIn(outDir).map((file) => {
        const emitted = readFileSync(join(outDir, file), "utf8");
        return [
          pathInDist(file),
          Buffer.from(file.endsWith(".json") ? emitted : rewriteImports(outDir, file, emitted)),
        ];
      }),
    );
  } finally {
    rmSync(outDir, { recursive: true, force: true });
  }
}

/** Points every import of our own code at its place in dist, since no workspace package is on a registry. */
function rewriteImports(outDir: string, file: string, code: string): string {
  // Parsing is slow, and only an import that names a package or passes through a `src` folder can need a new path.
  if (!code.includes("@contrail-es/") && !code.includes("/src/")) return code;
  // From the end, so that a replacement does not move the ones still to come.
  return specifiersIn(file, code).reduceRight((text, { name, start, end }) => {
    const target = importedFile(outDir, file, name);
    if (target === undefined) return text;
    const path = posix.relative(posix.dirname(pathInDist(file)), pathInDist(target));
    return `${text.slice(0, start)}"${path.startsWith("../") ? path : `./${path}`}"${text.slice(end)}`;
  }, code);
}

function importedFile(outDir: string, file: string, name: string): string | undefined {
  // The compiler may name an inferred type by a relative path into another package.
  if (name.startsWith(".")) return posix.join(posix.dirname(file), name);
  if (!name.startsWith("@contrail-es/")) return undefined;
  const [folder, ...entry] = name.slice("@contrail-es/".length).split("/");
  const index = `packages/${folder}/src/${entry.join("/") || "index"}.js`;
  if (!existsSync(join(outDir, index))) {
    throw new Error(`${file} imports ${name}, but there is no ${index.replace(/js$/, "ts")}.`);
  }
  return index;
}

/** A process that is loading from dist sees the old file or the new one, never half of one or none. */
function writeIfChanged(path: string, content: Buffer): void {
  if (existsSync(path) && readFileSync(path).equals(content)) return;
  const partial = `${path}.${process.pid}.partial`;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(partial, content, { mode: content.toString("utf8", 0, 2) === "#!" ? 0o755 : 0o644 });
  renameSync(partial, path);
}
