import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { tsc } from "../../scripts/tsc.js";

test("a personal field cannot be used until it is known not to be forgotten", () => {
  expect(tsc(fileURLToPath(new URL("types", import.meta.url)), ["-p", "."])).toBeUndefined();
});
