// Biome checks each import against its package's package.json. These tests check the package.json files themselves.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { foldersIn, repository } from "../../scripts/files.js";

const scope = "@contrail-es/";
const read = (file) => JSON.parse(readFileSync(join(repository, file), "utf8"));
const needs = (manifest) => Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies });

/** The packages from the bottom up, as the layers in biome.json list them. */
const order = read("biome.json")
  .overrides.filter(({ linter }) => linter?.rules.style?.noRestrictedImports)
  .flatMap(({ includes }) => includes.flatMap((glob) => /^packages\/([\w-]+)\/src\/\*\*$/.exec(glob)?.[1] ?? []));

// Switching branches can leave a folder with only ignored files behind.
const folders = foldersIn(join(repository, "packages")).filter((folder) =>
  ["package.json", "src"].some((name) => existsSync(join(repository, "packages", folder, name))),
);

test("every package has one layer in biome.json", () => {
  expect(order.toSorted()).toEqual(folders);
});

test.each(folders)("%s depends only on packages that biome.json lists before it, so it is in no cycle", (folder) => {
  const below = order.slice(0, order.indexOf(folder)).map((name) => scope + name);
  const ours = needs(read(`packages/${folder}/package.json`)).filter((name) => name.startsWith(scope));
  expect(ours.filter((name) => !below.includes(name))).toEqual([]);
});

test.each(folders)("the root declares every third-party package that %s may import, so users have it", (folder) => {
  const manifest = read(`packages/${folder}/package.json`);
  // Biome lets source import types from a devDependency. So tools for tests are declared by the root alone.
  const importable = [...needs(manifest), ...Object.keys(manifest.devDependencies ?? {})];
  const thirdParty = importable.filter((name) => !name.startsWith(scope) && name !== "contrail-es");
  const shipped = needs(read("package.json"));
  expect(thirdParty.filter((name) => !shipped.includes(name))).toEqual([]);
});
