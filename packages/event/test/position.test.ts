import { expect, test } from "vitest";
import { parsePosition, START } from "../src/position.js";

test.each(["", "1", 1, null, `${START}\n`, "ffffffffffffff-0000"])("%j is not a position", (text) => {
  expect(() => parsePosition(text)).toThrow(expect.objectContaining({ code: "INVALID_INPUT" }));
});
