import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { tsc } from "../../../scripts/tsc.js";

const folder = fileURLToPath(new URL("types", import.meta.url));

// One run of the compiler for both tests. An error starts a line, and its explanation is indented.
let errors: string[] | undefined;
const compile = () => (errors ??= tsc(folder, ["-p", "."])?.split(/\n(?! )/) ?? []);

test("every type is inferred exactly, and each mistake is a compile error", () => {
  expect(compile().filter((error) => !error.startsWith("misspelt.ts("))).toEqual([]);
});

test("the compiler's error for a misspelt name lists the real ones", () => {
  const lines = readFileSync(`${folder}/misspelt.ts`, "utf8").split("\n");
  const expected = lines.flatMap((line, index) => {
    const names = /^\s*\/\/ says: (.*)/.exec(line)?.[1];
    return names ? [{ line: index + 2, last: expect.stringContaining(names) }] : [];
  });
  const actual = compile()
    .filter((error) => error.startsWith("misspelt.ts("))
    .map((error) => ({ line: Number(/\((\d+),/.exec(error)[1]), last: error.split("\n").at(-1) }));
  expect(actual).toEqual(expected);
});
