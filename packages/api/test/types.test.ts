import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { tsc } from "../../../scripts/tsc.js";

test("the types of operations, of queries and of their handler are inferred", () => {
  expect(tsc(fileURLToPath(new URL("types", import.meta.url)), ["-p", "."])).toBeUndefined();
});
