import { expect, test } from "vitest";
import { placeOf, START } from "../src/position.js";

test.each(["", "1", 1, null, `${START}\n`, "ffffffffffffff-0000"])("%j is not a position", (text) => {
  expect(() => placeOf(text)).toThrow(expect.objectContaining({ code: "INVALID_INPUT" }));
});
