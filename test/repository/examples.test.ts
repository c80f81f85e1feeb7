import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { entriesOf } from "../../scripts/build/entries.js";
import { examplesIn } from "../../scripts/doc-comments.js";
import { typeErrors } from "../../scripts/docs/samples.js";
import { filesIn, repository } from "../../scripts/files.js";

const examples = filesIn(join(repository, "packages"))
  .filter((file) => /^[^/]+\/src\/.*\.ts$/.test(file))
  .map((file) => `packages/${file}`)
  .flatMap((file) => examplesIn(file, readFileSync(join(repository, file), "utf8")).map((each) => ({ file, ...each })));

// The second block compiles only if the blocks share a scope, which they must not.
const faulty = `
/**
 * Greets.
 *
 * @example
 * \`\`\`ts
 * const name = "Ada";
 * \`\`\`
 * @example
 * \`\`\`ts
 * name.length;
 * \`\`\`
 */
export async function greet() {}
`;

test("every example in a doc comment type-checks as a module of its own", () => {
  // The faulty example shares the compiler run, and shows that an error is found and placed.
  const samples = [...examples, ...examplesIn("faulty.ts", faulty)].flatMap(({ samples }) => samples);
  expect(typeErrors(samples)).toEqual([expect.stringMatching(/^faulty\.ts:11: .*Cannot find name 'name'/)]);
});

test("every function that an entry exports has an example", async () => {
  // Functions are compared by identity, since two packages may use one name and an entry may export under another.
  const withExample = new Set();
  for (const { file, exported } of examples) {
    if (exported) withExample.add((await import(join(repository, file)))[exported]);
  }
  const functions = [];
  for (const { specifier, file } of entriesOf(repository)) {
    for (const [name, value] of Object.entries(await import(join(repository, "src", `${file}.ts`)))) {
      const isFunction = typeof value === "function" && !/^class\b/.test(String(value));
      if (isFunction) functions.push({ name: `${name} from ${specifier}`, value });
    }
  }
  expect(functions.map(({ name }) => name)).toContain("connect from contrail-es");
  expect(functions.filter(({ value }) => !withExample.has(value)).map(({ name }) => name)).toEqual([]);
});

test("an @example with no ts block is an error, so that it does not go unchecked", () => {
  expect(() => examplesIn("a.ts", "\n/** @example greet() */\nexport function greet() {}")).toThrow("a.ts:2:");
});
