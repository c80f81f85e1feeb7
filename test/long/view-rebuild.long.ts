import { test } from "vitest";
import { expectCheapRebuild } from "../../packages/projection/test/rebuild.js";

test(
  "a rebuild over 100,000 aggregates is one unfiltered read of the log, and runs no side effect again",
  () => expectCheapRebuild(100_000),
  300_000,
);
