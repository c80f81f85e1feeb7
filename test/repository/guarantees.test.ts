import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { testNamesIn } from "../../scripts/docs/test-names.js";
import { repository } from "../../scripts/files.js";

const read = (file) => readFileSync(join(repository, file), "utf8");

test("each guarantee names a test that exists", () => {
  const rows = read("docs/reference/guarantees.md").match(/^\| (?!Guarantee |---).*/gm);
  const missing = rows.filter((row) => {
    const [, name, file] = /\| \[(.+)\]\(\.\.\/\.\.\/(.+)\) \|$/.exec(row) ?? [];
    return !file || !testNamesIn(read(file)).includes(name);
  });
  expect(missing).toEqual([]);
});
