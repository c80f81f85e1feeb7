import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, test } from "vitest";

test("a forgotten customer's address leaves the view, and the other stays", async () => {
  const main = fileURLToPath(new URL("../src/forgetting.ts", import.meta.url));
  const { stdout } = await promisify(execFile)(process.execPath, ["--import", "tsx", main]);
  expect(stdout).toBe("Before: 1 Mill Lane, 2 Quay Street\nAfter: (forgotten), 2 Quay Street\n");
});
