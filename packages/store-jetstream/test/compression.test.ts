import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, test } from "vitest";
import { temporaryFolder } from "../../../test/deployments/servers.js";
import { openApp } from "../../../test/support/apps.js";
import { on } from "../../cli/test/contrail.js";
import { administer } from "./admin.js";

test.each([
  ["s2", "s2", "none"],
  [undefined, "none", "s2"],
])("a log made with compression %s has %s, and refuses an app that asks for %s", async (compression, kept, other) => {
  const { namespace, info } = await administer();
  for (const asked of [compression, kept, undefined]) await openApp({ namespace, compression: asked });
  await expect(openApp({ namespace, compression: other })).rejects.toMatchObject({
    code: "MISCONFIGURED",
    message: expect.stringContaining(`has compression ${kept}, not the ${other} asked for`),
  });
  expect((await info()).config.compression).toBe(kept);
});

test.each(["gzip", "S2", true, null])("compression %j is refused", async (compression) => {
  await expect(openApp({ compression })).rejects.toMatchObject({
    code: "INVALID_INPUT",
    message: expect.stringContaining('"s2" or "none"'),
  });
});

test.each(["create", "import"])("contrail %s makes a compressed log, which doctor mentions", async (command) => {
  const { namespace, info } = await administer();
  const file = join(await temporaryFolder(), "empty.jsonl");
  await writeFile(file, "");
  const run = (kind: string) => on(namespace)(command, ...(command === "import" ? [file] : []), "--compression", kind);
  expect(await run("zip")).toMatchObject({ code: 2, stderr: expect.stringContaining("s2, none") });
  expect(await run("s2")).toMatchObject({ code: 0 });
  expect((await info()).config.compression).toBe("s2");
  expect(await run("none")).toMatchObject({ code: 1, stderr: expect.stringContaining("has compression s2") });
  expect((await on(namespace)("doctor")).stdout).toContain("before s2 compression");
});
