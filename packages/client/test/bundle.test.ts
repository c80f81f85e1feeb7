import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { bundleClient } from "./bundle.js";

test("the whole entry bundles for a browser in under 10 KB gzipped, with nothing of Node, NATS or the server", async () => {
  const { code, inputs } = await bundleClient();
  expect(inputs.filter((file) => !/^(<stdin>|src\/client|packages\/(client|event|runtime)\/src\/)/.test(file))).toEqual(
    [],
  );
  expect(code).not.toMatch(/node:|require\(|import\(/);
  expect(gzipSync(code).length).toBeLessThan(10_000);
});
