import { TestRunner } from "vitest";
import { areProgramsRequired, PROGRAMS, type Program } from "./programs.js";

/**
 * Says that tests need programs outside Node. Call it at the top of a file or a `describe`, before the tests, or inside
 * one test. Where a program is missing those tests are left out, and the run ends by saying so. In CI they fail.
 */
export function needs(...programs: Program[]): void {
  const missing = programs.filter((program) => !PROGRAMS[program].find());
  if (missing.length === 0) return;
  if (areProgramsRequired()) {
    const reasons = missing.map((program) => `${PROGRAMS[program].title} is missing: ${PROGRAMS[program].advice}.`);
    throw new Error(`No test is left out in CI. ${reasons.join(" ")}`);
  }
  // Inside a test, this throws.
  TestRunner.getCurrentTest()?.context.skip(missing.join(" "));
  // Tests inherit these tags, which the configuration defines as skipped.
  const { suite, file } = TestRunner.getCurrentSuite();
  const parent = suite ?? file;
  parent.tags = [...(parent.tags ?? []), ...missing];
}
