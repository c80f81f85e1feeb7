import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { buildDist } from "../../scripts/dist.js";
import { brokenLinks } from "../../scripts/docs/links.js";
import { runSample, samplesIn, typeErrors } from "../../scripts/docs/samples.js";
import { filesIn, repository } from "../../scripts/files.js";

describe("the docs", () => {
  const docs = filesIn(join(repository, "docs")).filter((file) => file.endsWith(".md"));
  const pages = ["README.md", ...docs.map((file) => `docs/${file}`)];
  const samples = pages.flatMap((page) => samplesIn(page, readFileSync(join(repository, page), "utf8")));

  // Running this file alone must not test a stale dist.
  beforeAll(() => buildDist(repository));

  test("every TypeScript sample type-checks against the source", () => {
    expect(samples).not.toEqual([]);
    expect(typeErrors(samples)).toEqual([]);
  });

  for (const sample of samples.filter(({ run }) => run)) {
    test(`the sample at ${sample.page}:${sample.lines[0].number} runs to its end`, async () => {
      await expect(runSample(sample)).resolves.toBeUndefined();
    });
  }

  test("every relative link leads somewhere", () => {
    expect(pages.flatMap((page) => brokenLinks(repository, page))).toEqual([]);
  });
});
