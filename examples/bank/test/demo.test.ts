import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, test } from "vitest";

test("the demo shows a rejection, a conflict, a transfer and the same balances and view after a crash", async () => {
  const demo = fileURLToPath(new URL("../src/demo.ts", import.meta.url));
  const { stdout } = await promisify(execFile)(process.execPath, ["--import", "tsx", demo]);
  expect(stdout).toContain("REJECTED (insufficient-funds)");
  expect(stdout).toContain("VERSION_CONFLICT (expected version 3, found 4)");
  expect(stdout).toContain("REJECTED (not-open)\n  savings: 300");
  expect(stdout.match(/\{"checking":220,"savings":300\}/g)).toHaveLength(2);
  expect(stdout.match(/\{"accounts":3,"held":520\}/g)).toHaveLength(2);
});
