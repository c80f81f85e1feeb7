import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { tsc } from "../../../scripts/tsc.js";

test("messages and replies are typed from their topic, and each mistake is a compile error", () => {
  expect(tsc(fileURLToPath(new URL("types", import.meta.url)), ["-p", "."])).toBeUndefined();
});
