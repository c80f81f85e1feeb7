import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, test } from "vitest";

const MEASURE = fileURLToPath(new URL("measure-heap.mjs", import.meta.url));

test.each(["fixed fields", "an object that is keyed by ids", "long names"])(
  "the estimate of memory is near the heap that documents with %s take",
  async (shape) => {
    const { stdout } = await promisify(execFile)(process.execPath, ["--expose-gc", MEASURE, shape]);
    expect(Number(stdout)).toBeLessThan(1.5);
    expect(Number(stdout)).toBeGreaterThan(0.4);
  },
);
