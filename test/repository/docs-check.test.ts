import { expect, test } from "vitest";
import { brokenLinks } from "../../scripts/docs/links.js";
import { runSample, samplesIn, typeErrors } from "../../scripts/docs/samples.js";
import { testNamesIn } from "../../scripts/docs/test-names.js";
import { scratch } from "./scratch.js";

const block = (fence, code) => `\`\`\`${fence}\n${code}\n\`\`\`\n`;

test("a type error names its page and line, and only a continued block sees the one before it", () => {
  const page =
    block("ts", "const a = 1;") + block("sh", "ls") + block("ts continued", "const b: string = a;") + block("ts", "a;");
  expect(typeErrors(samplesIn("page.md", page))).toEqual([
    expect.stringMatching(/^page\.md:8: .*not assignable/),
    expect.stringMatching(/^page\.md:11: .*Cannot find name 'a'/),
  ]);
});

test("a misspelt fence, or one that continues nothing, is refused", () => {
  expect(() => samplesIn("page.md", block("ts rnu", "1;"))).toThrow(/page\.md:1: .*"rnu"/);
  expect(() => samplesIn("page.md", block("ts continued", "1;"))).toThrow(/page\.md:1: .*no block before/);
});

test("a sample marked to run fails when its continuation throws", async () => {
  const page = block("ts run", "const n: number = 6 * 7;") + block("ts continued", "throw new Error('got ' + n);");
  const [sample] = samplesIn("page.md", page);
  expect(sample.run).toBe(true);
  await expect(runSample(sample)).rejects.toThrow(/page\.md:2: the sample failed.*got 42/s);
});

test("links to missing files and headings are reported, but not those in code or to other sites", () => {
  const root = scratch({
    "docs/a.md": [
      "[fine](b.md#the-execute-call) [site](https://example.com) `[code](no.md)`",
      "[file](c.md) [heading](b.md#gone)",
      "[reference]: ../d.md",
      block("ts", "handlers[type](event);"),
    ].join("\n"),
    "docs/b.md": "## The `execute()` call",
  });
  expect(brokenLinks(root, "docs/a.md")).toEqual([
    "docs/a.md:2: c.md",
    "docs/a.md:2: b.md#gone",
    "docs/a.md:3: ../d.md",
  ]);
});

test("a test's whole name includes its suites and placeholders, and other text is no name", () => {
  const source = `
    // test("in a comment", () => {});
    test("plain", () => expect(run("in a call")).toBe("in an assertion"));
    describe.each([1, 2])("format %s", () => {
      describe("inner", () => test.each(["a case"])("opens %s", () => {}));
    });
    test.skip("skipped", () => {});
    describe.skip("off", () => test("inside", () => {}));
    describe(computed, () => test("unnamed", () => {}));
    const values = [{ name: "a property", holds }, { name: "an aggregate" }];
  `;
  expect(testNamesIn(source)).toEqual(["plain", "format %s > inner > opens %s", "a property"]);
});
