import { existsSync, readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { join, posix } from "node:path";
import { filesIn, foldersIn } from "../files.js";
import { type Layer, layerOf } from "./layers.js";
import { isCode, specifiersIn } from "./specifiers.js";

const scope = "@contrail-es/";

interface Import {
  readonly file: string;
  readonly line: number;
  readonly name: string;
}

interface Manifest {
  readonly dependencies?: Record<string, string>;
  readonly peerDependencies?: Record<string, string>;
  readonly exports?: Record<string, unknown>;
}

/** Every breach of the import rule in the repository at `root`, one line each. */
export function importViolations(root: string): string[] {
  const published = manifestIn(root);
  const violations: string[] = [];
  const check = (dir: string, fault: (name: string) => string | undefined): Import[] => {
    const imports = importsIn(root, dir);
    for (const { file, line, name } of imports) {
      if (isBuiltin(name)) continue;
      const problem = /^(\.|\/|file:)/.test(name) ? pathFault(dir, file, name) : fault(name);
      if (problem) violations.push(`${file}:${line}: "${name}" ${problem}`);
    }
    return imports;
  };

  const graph = new Map<string, Set<string>>();
  for (const folder of foldersIn(join(root, "packages"))) {
    const dir = join(root, "packages", folder);
    // Switching branches leaves a folder with only ignored files behind.
    if (!existsSync(join(dir, "package.json")) && !existsSync(join(dir, "src"))) continue;
    const layer = layerOf(folder);
    if (!layer) {
      violations.push(`packages/${folder}: has no layer. Add it to scripts/imports/layers.ts.`);
      continue;
    }
    const own = manifestIn(dir);
    const imports = check(`packages/${folder}/src`, (name) => packageFault(name, layer, own, published));
    graph.set(folder, new Set(imports.flatMap(({ name }) => workspaceFolder(name) ?? [])));
  }
  violations.push(...cyclesIn(graph).map((cycle) => `packages: import cycle ${cycle.join(" -> ")}`));

  check("src", (name) => (workspaceFolder(name) ? workspaceFault(name) : shippingFault(name, published)));
  for (const dir of ["bench", ...foldersIn(join(root, "examples")).map((name) => `examples/${name}`)]) {
    check(dir, (name) => consumerFault(name, published));
  }
  return violations;
}

function pathFault(dir: string, file: string, name: string): string | undefined {
  const inside = name.startsWith(".") && `${posix.join(posix.dirname(file), name)}/`.startsWith(`${dir}/`);
  return inside ? undefined : `reaches outside ${dir}. Import a package by its name.`;
}

function packageFault(name: string, layer: Layer, own: Manifest, published: Manifest): string | undefined {
  const dependency = packageName(name);
  if (dependency === "contrail-es") return `is the root, above every package. Import from ${scope}* instead.`;
  if (!layer.nats && /^(@nats-io\/|nats$|nats\.ws$)/.test(dependency)) {
    return `is NATS, which the ${layer.name} layer may not import. Use a port.`;
  }
  const folder = workspaceFolder(name);
  const target = folder === undefined ? undefined : layerOf(folder);
  if (target && target.height > layer.height) return `points up, from the ${layer.name} layer to ${target.name}.`;
  const fault = folder === undefined ? shippingFault(name, published) : workspaceFault(name);
  return fault ?? (declares(own, dependency) ? undefined : "is not a dependency or peer of this package.");
}

function workspaceFault(name: string): string | undefined {
  if (name !== packageName(name)) return `reaches into a package's files. Import ${packageName(name)}.`;
  return layerOf(name.slice(scope.length)) ? undefined : "is not a package in scripts/imports/layers.ts.";
}

function shippingFault(name: string, published: Manifest): string | undefined {
  if (declares(published, packageName(name))) return undefined;
  return "is not a dependency or peer of the root package, so users would not have it.";
}

function consumerFault(name: string, published: Manifest): string | undefined {
  if (name.startsWith(scope)) return "is private. Examples and benchmarks import contrail-es.";
  if (packageName(name) !== "contrail-es") return undefined;
  return published.exports?.[name.replace("contrail-es", ".")] ? undefined : "is not an entry of contrail-es.";
}

function cyclesIn(graph: ReadonlyMap<string, ReadonlySet<string>>): string[][] {
  const cycles: string[][] = [];
  const finished = new Set<string>();
  const visit = (folder: string, trail: string[]): void => {
    if (finished.has(folder)) return;
    if (trail.includes(folder)) {
      cycles.push([...trail.slice(trail.indexOf(folder)), folder]);
      return;
    }
    for (const next of graph.get(folder) ?? []) visit(next, [...trail, folder]);
    finished.add(folder);
  };
  for (const folder of graph.keys()) visit(folder, []);
  return cycles;
}

function importsIn(root: string, dir: string): Import[] {
  return filesIn(join(root, dir))
    .filter(isCode)
    .map((file) => `${dir}/${file}`)
    .flatMap((file) =>
      specifiersIn(file, readFileSync(join(root, file), "utf8")).map(({ name, line }) => ({ file, line, name })),
    );
}

function manifestIn(dir: string): Manifest {
  const path = join(dir, "package.json");
  return existsSync(path) ? JSON.parse(readFileSync(path, "utf8")) : {};
}

function declares(manifest: Manifest, dependency: string): boolean {
  return Object.hasOwn({ ...manifest.dependencies, ...manifest.peerDependencies }, dependency);
}

function packageName(specifier: string): string {
  return specifier.split("/", specifier.startsWith("@") ? 2 : 1).join("/");
}

function workspaceFolder(specifier: string): string | undefined {
  return specifier.startsWith(scope) ? packageName(specifier).slice(scope.length) : undefined;
}
