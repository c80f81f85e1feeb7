import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { tsc } from "../../../scripts/tsc.js";

test("names, inputs, results and rejections are typed from the handler", () => {
  expect(tsc(fileURLToPath(new URL("types", import.meta.url)), ["-p", "."])).toBeUndefined();
});
