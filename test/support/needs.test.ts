import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { repository } from "../../scripts/files.js";

const SAMPLES = {
  "file.test.ts": `needs("curl"); beforeAll(fail); test("a", fail); describe("b", () => test("c", fail));`,
  "mixed.test.ts": `
    describe("a", () => { needs("openssl"); beforeAll(fail); test("b", fail); });
    test("c", () => { needs("curl"); fail(); });
    test("d", { tags: ["curl"] }, fail);
    test("e", () => {});`,
};

/** Runs the samples under the repository's configuration, with no program on the PATH. */
function runSamples(env: Record<string, string>) {
  mkdirSync(join(repository, ".contrail"), { recursive: true });
  const dir = mkdtempSync(join(repository, ".contrail", "needs-"));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  const head = `import { beforeAll, describe, test } from "vitest";
    import { needs } from "../../test/support/needs.js";
    const fail = () => { throw new Error("It ran."); };`;
  for (const [name, text] of Object.entries(SAMPLES)) writeFileSync(join(dir, name), `${head}\n${text}`);
  writeFileSync(
    join(dir, "vitest.config.ts"),
    `import base from "../../vitest.config.js";
    const config = base({ mode: "test" });
    export default { ...config, test: { ...config.test, maxWorkers: 1, include: [${JSON.stringify(`${dir}/*.test.ts`)}] } };`,
  );
  const args = [join(repository, "node_modules/vitest/vitest.mjs"), "run", "--config", join(dir, "vitest.config.ts")];
  const { NATS_SERVER_BIN } = process.env;
  const { status, stdout, stderr } = spawnSync(process.execPath, args, {
    cwd: repository,
    env: { PATH: dir, NO_COLOR: "1", NATS_SERVER_BIN, ...env },
    encoding: "utf8",
  });
  return { status, stderr, stdout: stdout.replaceAll(/\.contrail\/needs-\w+\//g, "") };
}

test("a run without a program passes, and ends by saying what was left out and how to get it", () => {
  const { status, stdout } = runSamples({});
  expect(stdout).toContain("1 passed | 5 skipped");
  expect(stdout.slice(stdout.indexOf("Left out")).split("\n")).toEqual([
    "Left out, because OpenSSL is missing:",
    "  mixed.test.ts (1 test)",
    "To run them: apt-get install openssl.",
    "",
    "Left out, because curl is missing:",
    "  file.test.ts (2 tests)",
    "  mixed.test.ts (2 tests)",
    "To run them: apt-get install curl.",
    "",
  ]);
  expect(status).toBe(0);
});

test("in CI a missing program fails the run", () => {
  const { status, stderr } = runSamples({ CI: "true" });
  expect(stderr).toContain("curl is missing: apt-get install curl.");
  expect(status).toBe(1);
});
